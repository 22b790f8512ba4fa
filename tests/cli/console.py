"""The command line, in this process, and the words that a user would type for a call."""

import atexit
import gc
import io
import json
import os
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

from option_probes import COMMANDS

from osiris.cli import main
from osiris.commands._declaration import Argument


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def typed(*words):
    out, err, thresholds, code = io.StringIO(), io.StringIO(), gc.get_threshold(), 0
    with (
        mock.patch.object(sys, "argv", ["osiris", *words]),
        mock.patch.dict(os.environ),
        warnings.catch_warnings(),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
        finally:
            gc.set_threshold(*thresholds)
            atexit.unregister(gc.freeze)
    return Outcome(code, out.getvalue(), err.getvalue())


def result_of(*words):
    code, out, err = typed(*words, "--json")
    assert code == 0, err
    return json.loads(out)


def hyphenated(name):
    return name.strip("_").replace("_", "-")


def _words_of(name, value):
    flag = f"--{hyphenated(name)}"
    if isinstance(value, bool):
        return [flag] if value else {"day_first": ["--month-first"], "ages": ["--no-ages"]}.get(name, [])
    if isinstance(value, tuple):
        return [flag, *map(str, value)]
    if isinstance(value, dict):
        value = [f"{key}={x}" for key, item in value.items() for x in (item if isinstance(item, list) else [item])]
    return [word for item in (value or ["none"] if isinstance(value, list) else [value]) for word in (flag, str(item))]


def words_for(command, keywords):
    """Spelled here, and not by the package, whose own spelling could be wrong in the same way as its reading."""
    words = [hyphenated(command)]
    for item in COMMANDS[command].parameters:
        if (value := keywords.get(item.name)) is None or item.name == "progress":
            continue
        if isinstance(item.option, Argument):
            words += value if isinstance(value, list) else [value]
        else:
            words += _words_of(item.name, value)
    return words


def with_store(command, keywords):
    """The command line cannot keep a run in memory."""
    return {"output": "stored.h5"} | keywords if command in ("run", "sweep", "repeat") else keywords
