"""What, beside the experiment, decides the members' results."""

from dataclasses import dataclass
from numbers import Integral

from osiris import _limits
from osiris._errors import InputError, choose

METHODS = ("LSODA", "RK45", "RK23", "DOP853", "Radau", "BDF")


@dataclass(frozen=True, kw_only=True)
class Settings:
    members: int = 1
    seed: int = 0
    rtol: float = 1e-6
    engine: str = "fast"
    method: str = "LSODA"

    def __post_init__(self) -> None:
        if not isinstance(self.members, Integral) or not 1 <= self.members <= _limits.MEMBERS:
            raise InputError(
                f"--members must be a whole number from 1 to the limit of {_limits.MEMBERS:,}, not {self.members}."
            )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"--seed must be a whole number, 0 or more, not {self.seed}.")
        # JSON cannot hold NumPy's integers.
        vars(self).update(members=int(self.members), seed=int(self.seed))
        choose("engine", self.engine, ("fast", "scipy"))
        choose("solve_ivp method", self.method, METHODS)
        if not 1e-13 <= self.rtol <= 1e-2:
            raise InputError(f"--rtol must be between 1e-13 and 0.01, not {self.rtol}.")
