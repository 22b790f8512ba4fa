"""The words that a user would type for a call."""

import json

from in_process import typed
from option_probes import COMMANDS

from osiris.commands._declaration import Argument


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
