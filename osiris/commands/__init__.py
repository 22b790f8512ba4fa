"""The public functions, one for each command. They join the other packages and hold no mathematics.

Here is what a command is declared with. A new one is also listed in the package's stub, and in `cli/overview.py`.
"""

# ruff: noqa: F401
from osiris._files import PathLike
from osiris.commands import _options as shared, _spelling as spelling
from osiris.commands._declaration import Argument, Former, Option, Output, Source, table
from osiris.commands._invocation import command, invocation
from osiris.commands._scenario import experiment_of, names_of
