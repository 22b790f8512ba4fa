"""A warning names the patch that it is of, is said once for all that agree, and appears only where it is true."""

import warnings

import pytest

import osiris

MIXING, CURRENT = [{"between": ["north", "south"]}], [{"from": "south", "to": "north"}]


def web(routes=MIXING, north=None, **cod):
    responses = {"temperature": {"type": "gaussian", "optimum": 10, "width": 3}}
    node = {"type": "logistic", "r": 0.5, "dispersal": 0.1, "responses": responses} | cod
    return {
        "name": "shelf",
        "stressors": {"temperature": {"baseline": 10}},
        "nodes": {"cod": {key: value for key, value in node.items() if value is not None}},
        "patches": {"north": north or {}, "south": {}},
        "routes": routes,
    }


def notes(ecosystem, stressors=None, command=osiris.run, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", osiris.OsirisWarning)
        command(ecosystem, {"end": 5, "stressors": stressors or {}}, **options)
    return [str(item.message) for item in caught if item.category is osiris.OsirisWarning]


@pytest.mark.parametrize(("entry", "name"), [("temperature@north", "cod@north"), ("temperature", "cod")])
def test_a_collapse_is_of_one_patch_or_of_the_whole(entry, name):
    [note] = notes(web(), {entry: {"mean": 20}})
    assert note.startswith(f'Sudden collapse: "{name}" falls far faster than its own rates allow, first')
    assert "extinction" not in note


@pytest.mark.parametrize("north", [{"share": 0}, {"set": {"nodes.cod.decline_max": 1}}])
def test_there_is_no_collapse_in_a_patch_with_no_area_or_with_a_brake_of_its_own(north):
    assert notes(web(north=north), {"temperature@north": {"mean": 20}}) == []


def test_a_patch_that_starts_empty_raises_no_doubt():
    assert notes(web(north={"set": {"nodes.cod.initial": 0}}), {"temperature": {"mean": 11}}) == []


def test_a_sink_that_a_current_crowds_has_not_run_away():
    sink = web(CURRENT, {"area": 1e-5}, dispersal=1, decline_max=0.6)
    assert notes(sink) == []
    assert osiris.run(sink, years=5).state[0, -1, 1] > 1e3


def test_a_runaway_names_its_patch():
    growing = web(north={"set": {"nodes.cod.parameters.g": 9}}, type="formula", rate="g*n", baseline=1, r=None)
    growing["nodes"]["cod"] |= {"parameters": {"g": 0}, "dispersal": 0, "responses": {}}
    [note] = notes(growing, years=10)
    assert note.startswith('Runaway: "cod@north" grows past')


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        (
            ["temperature"],
            'gives "temperature" from year 0, about 283, look like kelvin, and the baseline, 10, like Celsius.',
        ),
        (["temperature@south"], 'gives "temperature@south" from'),
        (["temperature@north", "temperature@south"], 'gives "temperature" from'),
    ],
)
def test_units_are_doubted_once(entries, words):
    [note] = notes(web(), {entry: {"mean": 283} for entry in entries}, osiris.check)
    assert note.startswith("Units") and words.lower() in note.lower()


def test_a_patch_is_judged_by_its_own_baseline():
    kelvin = {"set": {"stressors.temperature.baseline": 283, "nodes.cod.responses.temperature.optimum": 283}}
    assert notes(web(north=kelvin), {"temperature@north": {"mean": 284}}, osiris.check) == []


@pytest.mark.parametrize(
    ("ecosystem", "words"),
    [
        (web(dispersal=None), "No effect: no node disperses"),
        (web(routes=None), 'No effect: "cod" has a dispersal, but there are no routes'),
        (web(routes=None) | {"patches": None}, "there are no other patches"),
        (web() | {"patches": {"north": {}, "south": {}, "isle": {}}}, 'Patches: no route leads to or from "isle"'),
        (web(None, dispersal=None, habitat_seeking=1), 'Give the node a "dispersal"'),
        (web(habitat_seeking=1, responses={}), 'only "responses" move'),
        (web(CURRENT, habitat_seeking=1), "A current carries a node whatever its habitat"),
    ],
)
def test_movement_that_cannot_happen_is_said(ecosystem, words):
    [note] = notes(ecosystem, command=osiris.check)
    assert words in note


@pytest.mark.parametrize("ecosystem", [web(dispersal=0), web([MIXING[0] | {"rate": 0}]), web(None, dispersal=None)])
def test_patches_that_are_plainly_meant_to_be_apart_raise_no_doubt(ecosystem):
    assert notes(ecosystem, command=osiris.check) == []


def test_shared_noise_needs_patches():
    entry = {"temperature": {"noise": {"sd": 0.1}, "shared_noise": 0.5}}
    [note] = notes(web(None, dispersal=None) | {"patches": None}, entry, osiris.check)
    assert "shared_noise can change nothing" in note
    assert notes(web(), entry, osiris.check) == []


def test_an_own_entry_that_drops_the_common_noise_is_said_until_it_is_written_out():
    common = {"temperature": {"mean": 12, "noise": {"sd": 0.1}}}
    [note] = notes(web(), common | {"temperature@north": {"mean": 11}}, osiris.check)
    assert '"temperature@north" lacks the "noise" that the forcing gives "temperature"' in note
    assert notes(web(), common | {"temperature@north": {"mean": 11, "noise": {"sd": 0}}}, osiris.check) == []
    assert notes(web(), common, osiris.check, set={"forcing.temperature@north.mean": 11}) == []


def test_a_setting_that_every_patch_overrides_is_idle():
    both = {"temperature@north": {"mean": 11}, "temperature@south": {"mean": 12}}
    [note] = notes(web(), both, osiris.check, set={"forcing.temperature.mean": 13})
    assert "Every patch has its own entry" in note
    own = {"nodes.cod@north.r": 1, "nodes.cod.r": 2}
    assert notes(web(), both, osiris.check, set=own) == []
    [note] = notes(web(), both, osiris.check, set=own | {"nodes.cod@south.r": 1})
    assert "--set nodes.cod.r can change nothing" in note and "patches.north.set.nodes.cod.r" in note


def test_a_setting_in_one_patch_is_idle_where_its_stressor_is_left_alone():
    width = {"nodes.cod@north.responses.temperature.width": 5}
    assert notes(web(), {"temperature@north": {"mean": 11}}, osiris.check, set=width) == []
    [note] = notes(web(), {"temperature@south": {"mean": 11}}, osiris.check, set=width)
    assert "patches.north.set.nodes.cod.responses.temperature.width can change nothing" in note


def test_a_response_that_only_displaced_effort_reaches_is_not_idle():
    curve = {"type": "points", "points": [[0, 1], [11, 1], [30, 0.5]]}
    hardy = web(responses={"temperature": curve})
    assert len(notes(hardy, {"temperature@north": {"mean": 0}}, osiris.check)) == 1
    assert notes(hardy, {"temperature@north": {"mean": 0, "displaced": 1}}, osiris.check) == []


def test_a_patch_that_displaces_effort_should_have_less_of_it():
    entries = {"temperature@north": {"mean": {"type": "ramp", "change": 2}, "displaced": 1}}
    [note] = notes(web(), entries, osiris.check)
    assert '"temperature@north" is 12 in year 5, and "temperature" only 10' in note


def test_migrants_that_find_no_room_are_said_to_be_lost():
    sigmoid = {"type": "energy_sigmoid", "model": "step", "energy": "temperature", "compensation": 1, "initial": 0.9}
    [note] = notes(web(CURRENT, responses={}, **sigmoid))
    assert note.startswith('Migrants lost: "cod@north" fills its capacity')
    assert notes(web(responses={}, **sigmoid)) == []
    with pytest.raises(osiris.InputError, match='"cod" disperses and can fill its capacity'):
        osiris.wells(web(responses={}, **sigmoid))
