"""A package's names, each imported on first use, so that a command loads only what it needs."""

import importlib
import re
from pathlib import Path
from typing import Any


class Names:
    """Those that a `file` imports from OSIRIS's modules whose names have that `prefix`."""

    def __init__(self, package: str, file: str, prefix: str) -> None:
        imports = re.findall(rf"from ({re.escape(prefix)}\S+) import (\([^)]*|.*)", Path(file).read_text("utf-8"))
        self.homes = {name: home for home, names in imports for name in re.findall(r"\w+", names) if name != "as"}
        self._package = package

    def find(self, name: str) -> Any:
        if name not in self.homes:
            raise AttributeError(f"module {self._package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(self.homes[name]), name)

    def listed(self) -> list[str]:
        return sorted(self.homes)
