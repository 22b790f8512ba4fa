"""Each flag hands its function the right value, and means the same in every command."""

import inspect
import shlex
from contextlib import suppress
from functools import wraps

import pytest
from console import hyphenated, result_of, with_store, words_for
from harbour import in_harbour  # noqa: F401
from in_process import typed
from option_probes import CALLS, COMMANDS, PROBES, call_of, each

import osiris
from osiris.commands._declaration import Former
from osiris.commands._spelling import command_line

OPTIONS = [(command, item) for command, function in COMMANDS.items() for item in function.parameters]
FORMER = [(command, item.name, item.option.help) for command, item in OPTIONS if isinstance(item.option, Former)]
SHOWING = [command for command, item in OPTIONS if item.name == "progress"]


class Handed(Exception):
    """Holds the keywords that the command line gave its function."""


@pytest.fixture
def handed(monkeypatch):
    def keywords_from(command, words):
        @wraps(COMMANDS[command].__wrapped__)
        def recorder(**keywords):
            raise Handed(keywords)

        recorder.parameters = COMMANDS[command].parameters
        monkeypatch.setitem(vars(osiris), command, recorder)
        with pytest.raises(Handed) as caught:
            pytest.fail(typed(*words).err)
        return caught.value.args[0]

    return keywords_from


def as_number(value):
    if isinstance(value, list):
        return [as_number(item) for item in value]
    with suppress(ValueError):
        return float(value)
    return value


def meant(keywords):
    """What is switched off is as good as left out. In NAME=VALUE the function reads the number itself."""
    return {
        name: {key: as_number(item) for key, item in value.items()} if isinstance(value, dict) else value
        for name, value in keywords.items()
        if value is not None and name != "progress" and (value is not False or name in ("day_first", "ages"))
    }


@pytest.mark.parametrize(("command", "option", "probe"), each())
def test_a_flag_hands_its_value_to_the_function_and_nothing_else(command, option, probe, handed):
    keywords = with_store(command, call_of(command, option, probe)[1])
    given = handed(command, words_for(command, keywords))
    assert meant(given) == meant(keywords)
    [item] = (item for item in COMMANDS[command].parameters if item.name == option)
    if item.type in (int, int | None):
        assert type(given[option]) is int


@pytest.mark.parametrize(("command", "option", "probe"), each("changes", "says", "integrates"))
def test_an_option_that_decides_the_result_is_read_back_from_the_recorded_command(command, option, probe, handed):
    keywords = call_of(command, option, probe)[1]
    _, *words = shlex.split(command_line(hyphenated(command), COMMANDS[command].parameters, keywords))
    keywords = with_store(command, keywords)
    output = ["-o", keywords["output"]] if "output" in keywords else []
    assert meant(handed(command, words + output)) == meant(keywords)


@pytest.mark.parametrize("command", COMMANDS)
def test_progress_is_on_unless_quiet_which_every_command_takes(command, handed):
    words = words_for(command, with_store(command, CALLS[command]))
    shown = [handed(command, words + quiet).get("progress") for quiet in ([], ["--quiet"], ["-q"])]
    assert shown == ([True, False, False] if command in SHOWING else [None] * 3)


@pytest.mark.parametrize(
    ("command", "line", "name", "value"),
    [
        ("export", "run.h5 -o x.csv --quantiles 0.1,0.5 --quantiles 0.9", "quantiles", [0.1, 0.5, 0.9]),
        ("export", "run.h5 -o x.csv --below -1,-0.5", "below", [-1, -0.5]),
        ("loops", "signs.csv --press otter --press 'sea urchin=-1'", "press", {"otter": "1", "sea urchin": "-1"}),
        ("new", "starter.json", "output", "starter.json"),
        ("run", "web.json -o x.h5 --set a=1 --set 'b=c=2' --set a=3", "set", {"b=c": "2", "a": "3"}),
        ("sweep", "web.json -o x.h5 --rule osiris,pairwise", "rule", ["osiris", "pairwise"]),
        ("sweep", """web.json -o x.h5 --set 'a=1,{"uniform": [1, 2]}'""", "set", {"a": ["1", '{"uniform": [1, 2]}']}),
        ("warnings", "run.h5 --node grass", "column", "grass"),
        ("warnings", "core.csv --no-ages", "ages", False),
    ],
)
def test_a_short_spelling_gives_the_value_in_full(command, line, name, value, handed):
    assert handed(command, [command, *shlex.split(line)])[name] == value


@pytest.mark.usefixtures("in_harbour")
@pytest.mark.parametrize(("command", "former", "present"), FORMER)
def test_a_former_spelling_gives_the_same_result_and_both_together_are_refused(command, former, present):
    old, new = (call_of(command, name, PROBES[command][former][0])[1] | {"force": True} for name in (former, present))
    assert result_of(*words_for(command, old)) == result_of(*words_for(command, new))
    refusal = f"--{former} is the former name of --{hyphenated(present)}. Give only one.\n"
    assert typed(*words_for(command, old | new)) == (2, "", refusal)


@pytest.mark.parametrize(("command", "former", "present"), FORMER)
def test_help_names_a_former_spelling_only_beside_the_present_one(command, former, present):
    text = " ".join(typed(hyphenated(command), "--help").out.split())
    assert f"Formerly --{former}." in text
    assert f" --{former} " not in text


@pytest.mark.parametrize(
    ("name", "words", "value", "meaning"),
    [
        ("members", ["3"], 3, "Members of the ensemble"),
        ("risk", ["0.1"], 0.1, "The probability"),
        ("errors", ["lognormal"], "lognormal", "gaussian or lognormal"),
        ("window", ["1", "3"], (1.0, 3.0), "over these years"),
        ("time", ["date"], "date", "The column of times"),
        ("at", ["2"], 2.0, "When"),
        ("scale", ["2"], 2.0, "Multiply the values"),
        ("years", ["2"], 2.0, "Length of the run"),
    ],
)
def test_a_flag_has_one_type_and_one_meaning_in_all_commands(name, words, value, meaning, handed):
    holders = [
        (command, item) for command, item in OPTIONS if item.name == name and not isinstance(item.option, Former)
    ]
    assert holders
    for command, item in holders:
        given = handed(command, [*words_for(command, with_store(command, CALLS[command])), f"--{name}", *words])
        assert repr(given[name]) == repr(value), command
        assert meaning in item.help, command


@pytest.mark.parametrize("command", COMMANDS)
def test_every_argument_is_explained_in_the_docstring_and_the_help(command):
    function = COMMANDS[command]
    assert list(inspect.signature(function).parameters) == [item.name for item in function.parameters]
    docstring, shown = (" ".join(text.split()) for text in (function.__doc__, typed(hyphenated(command), "-h").out))
    for item in function.parameters:
        assert len(item.help.split()) > 1
        assert f"{item.name}: {item.help}" in docstring
        if item.name != "progress" and not isinstance(item.option, Former):
            assert item.help.replace(" ", "") in shown.replace(" ", "")


@pytest.mark.parametrize("command", COMMANDS)
def test_an_unknown_keyword_is_a_type_error(command):
    with pytest.raises(TypeError, match=rf"{command}\(\) got an unexpected keyword argument 'membres'"):
        COMMANDS[command](**CALLS[command], membres=3)
