"""Events that differ only in their numbers share one form, so that a thousand of them cost no more than one.

The numbers of the event that starts a segment are held there, after all its other held numbers.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from osiris import _limits
from osiris._errors import InputError
from osiris.equations.arrays import Array, Groups
from osiris.equations.times import Floats
from osiris.schema.events import Event

_FIELDS = ("multiply", "add", "set", "min_size", "max_size")


def _given(event: Event) -> list[str]:
    return [field for field in _FIELDS if getattr(event, field) is not None]


def _form(event: Event) -> Hashable:
    return event._nodes, tuple(_given(event)), tuple((event.formulas or {}).items()), tuple(event.parameters)


def _numbers(event: Event) -> list[Any]:
    return [*(getattr(event, field) for field in _given(event)), *event.parameters.values()]


class EventForms:
    """Jumps are numbered by form, from `first`. An event that is alone in its form keeps its numbers to itself."""

    def __init__(self, events: Sequence[Event], first: int) -> None:
        self._groups, self._first, self._events = Groups(events, _form), first, len(events)
        self.count = len(forms := self._groups.members)
        self.held = max((len(_numbers(form[0])) for form in forms if len(form) > 1), default=0)
        if (formulas := sum(form[0].formulas is not None for form in forms)) > _limits.EVENT_FORMULAS:
            raise InputError(
                f"The events have {formulas:,} different sets of formulas, and the limit is "
                f'{_limits.EVENT_FORMULAS:,}. Give them the same formulas, and put what differs in their "parameters".'
            )

    def event(self, form: int, held: Array) -> Event:
        """The one that happens in a segment, if it is of this form."""
        event, *others = self._groups.members[form][:2]
        if not others:
            return event
        numbers = (held[at] for at in range(-self.held, 0))
        fields = dict(zip(_given(event), numbers, strict=False))
        return event.model_copy(update=fields | {"parameters": dict(zip(event.parameters, numbers, strict=False))})

    def tables(self, jump: Floats) -> list[Floats]:
        """From the jump that starts each segment, counting each event as one: its number by form, and the held ones."""
        if self.count == self._events:
            return [jump]
        shared = list(zip(self._groups.positions, self._groups.members, strict=True))
        rows = {
            self._first + int(at): _numbers(event)
            for places, form in shared
            for at, event in zip(places, form, strict=True)
            if len(form) > 1
        }
        # One more place is for what follows the events, and the last is for no jump, whose number is −1.
        renumbered = np.array([*range(self._first + self._events), self._first + self.count, -1], dtype=float)
        for form, (places, _) in enumerate(shared):
            renumbered[self._first + places] = self._first + form
        members = max(np.size(number) for numbers in rows.values() for number in [0, *numbers])
        table, index = np.zeros((self.held, members, len(renumbered))), jump.astype(np.intp)
        for at, numbers in rows.items():
            for column, number in enumerate(numbers):
                table[column, :, at] = number
        return [renumbered[index], *(np.take_along_axis(column, index, axis=1) for column in table)]
