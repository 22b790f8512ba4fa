"""A program written against the release's names, arguments, flags or file formats keeps working.

Later versions may add to what `recorded/` holds, but may not drop or change any of it.
"""

import pytest
from in_process import typed
from release_interface import (
    attributes_of,
    examples,
    format_departures,
    objects_of,
    parameter_departures,
    parameters_of,
)
from release_results import recorded

import osiris

NAMES, FLAGS = recorded("names"), recorded("flags")
UNKNOWN = "--no-such-flag"


def test_every_released_name_is_still_public():
    assert [name for name in NAMES["all"] if name not in osiris.__all__ or not hasattr(osiris, name)] == []


@pytest.mark.parametrize("name", NAMES["functions"])
def test_a_function_keeps_its_parameters_with_their_places_and_defaults(name):
    assert list(parameter_departures(NAMES["functions"][name], parameters_of(getattr(osiris, name)))) == []


@pytest.mark.parametrize("name", NAMES["classes"])
def test_a_class_keeps_its_attributes_and_methods(name):
    instance = examples()[name]
    old, new = NAMES["classes"][name], attributes_of(instance)
    assert isinstance(instance, getattr(osiris, name))
    assert old.keys() - new.keys() == set()
    for attribute, parameters in old.items():
        assert (parameters is None) == (new[attribute] is None), attribute
        assert list(parameter_departures(parameters or {}, new[attribute] or {})) == [], attribute


@pytest.mark.parametrize("name", NAMES["exceptions"])
def test_an_exception_is_still_caught_by_its_bases(name):
    assert set(NAMES["exceptions"][name]) <= {base.__name__ for base in getattr(osiris, name).__mro__}


@pytest.mark.parametrize("kind", ["ecosystem", "forcing"])
def test_a_file_format_keeps_its_fields_types_and_defaults(kind):
    assert sorted(set(format_departures(recorded("formats")[kind], objects_of(osiris.schema(kind))))) == []


def shows_help(*arguments):
    code, out, _ = typed(*arguments)
    return code == 0 and "usage" in out.lower()


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_knows_every_spelling_of_its_flags_and_how_many_values_each_takes(command):
    # Each value is an unknown flag. A flag that takes too few leaves one to be refused, and one that takes too many
    # swallows --help.
    assert typed(command, UNKNOWN, "--help")[0] == 2
    assert shows_help(command, "-h")
    refused = [
        flag
        for spellings, facts in FLAGS[command].items()
        for flag in spellings.split()
        if flag.startswith("-") and not shows_help(command, flag, *[UNKNOWN] * facts.get("values", 1), "--help")
    ]
    assert refused == []


def test_the_version_flag_prints_the_name_and_the_version():
    assert typed("--version")[:2] == (0, f"osiris {osiris.__version__}\n")


def test_bad_input_raises_input_error_and_exits_with_2():
    with pytest.raises(osiris.InputError):
        osiris.check("no-such-ecosystem")
    assert typed("check", "no-such-ecosystem", "--json")[:2] == (2, "")
