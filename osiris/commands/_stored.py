"""The options of the commands that read a stored run."""

from collections.abc import Sequence
from typing import Annotated

from osiris._files import PathLike
from osiris.commands._declaration import Argument, Option
from osiris.store.reader import Run

StoredRun = Annotated[PathLike | Run, Argument("The file of a finished run.")]
Scenarios = Annotated[str | None, Option("Only a sweep's scenarios with these, such as forcing=mild.", "SETTINGS")]
ShiftingNode = Annotated[str, Option("The node whose level tells the two states apart.", "NAME")]
Below = Annotated[float | None, Option("A member has shifted if the node ends below this.")]
Above = Annotated[float | None, Option("A member has shifted if the node ends above this.")]
Window = Annotated[Sequence[float] | None, Option("Take the mean over these years, not the final state.", "FROM TO")]
