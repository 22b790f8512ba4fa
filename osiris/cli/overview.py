"""`osiris --help`: the commands, grouped by what a user wants."""

import re
import shutil
import textwrap
from pathlib import Path

import osiris

GROUPS = {
    "Describe an ecosystem": ("list", "new", "import", "convert", "series", "check", "parameters", "schema", "mar"),
    "Run it": ("run", "sweep", "repeat"),
    "Ask what a run shows": ("export", "report", "shifts", "thresholds", "components", "yields"),
    "Find what matters, and where it tips": (
        "attribute",
        "interactions",
        "critical-synergy",
        "manage",
        "perturb",
        "sensitivity",
        "tipping",
        "wells",
        "loops",
    ),
    "Compare it with data": ("factorial", "import-series", "calibrate", "warnings"),
}
FUNCTIONS = {name: re.sub("-|(?<=import)$", "_", name) for names in GROUPS.values() for name in names}
"""The public function of each command."""


def summary(function: str) -> str:
    """The first line of its docstring. It is read from the source, since importing every command takes seconds."""
    home = Path(osiris.__file__).parents[1] / (vars(osiris)["_NAMES"].homes[function].replace(".", "/") + ".py")
    return re.findall(rf'(?ms)^def {function}\(.*?^    """(.*?)(?:"""|$)', home.read_text(encoding="utf-8"))[0]


def overview() -> str:
    width = max(shutil.get_terminal_size((100, 0)).columns - 1, 50)
    lines = ["Usage: osiris COMMAND [ARGUMENTS] [OPTIONS]", ""]
    lines.append(textwrap.fill("What several stressors at once may do to a food web, and how sure that is.", width))
    for title, names in GROUPS.items():
        lines += ["", f"{title}:"]
        for name in names:
            lines.append(textwrap.fill(f"  {name:<18}{summary(FUNCTIONS[name])}", width, subsequent_indent=" " * 20))
    closing = "`osiris COMMAND --help` explains a command's options, and `osiris --version` prints the version."
    return "\n".join([*lines, "", textwrap.fill(closing, width)])
