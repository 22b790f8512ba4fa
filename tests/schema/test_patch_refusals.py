"""Bad patches, routes and entries are refused with their place and a remedy, and odd names are taken."""

import pytest

import osiris
from osiris import InputError

FISHERY = {"type": "influence", "source": "fishing", "target": "cod", "effect": {"type": "linear", "slope": -1}}


def web(north=None, **fields):
    return {
        "stressors": {"fishing": {"baseline": 0}},
        "nodes": {"cod": {"type": "logistic", "r": 0.5, "dispersal": 0.2}},
        "links": [FISHERY],
        "patches": {"north": north or {}, "south": {"area": 3}},
        "routes": [{"between": ["north", "south"]}],
    } | fields


def refusal(*files, **options):
    with pytest.raises(InputError) as caught:
        osiris.parameters(*files, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("ecosystem", "place", "remedy"),
    [
        (web({"area": 0}), "patches.north.area", "must be above 0"),
        (web({"share": 20}), "patches.north.share", "between 0 and 1"),
        (web(patches={"north": {"share": 0.5}, "south": {"share": 0.5}}), "patches", "take the rest"),
        (web(patches={"north": {"share": 0.7}, "south": {"share": 0.6}, "isle": {}}), "patches", "Lower them"),
        (web({"latitude": 50}), "patches.north", 'both "longitude" and "latitude"'),
        (web({"x": 0, "y": 0}), "patches.south", "to all or to none"),
        (web(patches={"a@b": {}}, routes=None), 'patches["a@b"]', "Rename this"),
        (web({"set": {"cod.r": 1}}), 'patches.north.set["cod.r"]', 'Did you mean "nodes.cod.r"'),
        (web({"set": {"nodes.cod.r": -1}}), 'patches.north.set["nodes.cod.r"]', "0 or more"),
        (web({"set": {"forcing.fishing.mean": 0}}), "patches.north.set", '"STRESSOR@north"'),
        (web({"set": {"stressors.fishing.seasons.amplitude": 1}}), "patches.north.set", "an amplitude of 0"),
        (web(routes=[{"between": ["nort", "south"]}]), "routes[0].between[0]", 'Did you mean "north"'),
        (web(routes=[{"between": ["north", "north"]}]), "routes[0]", "remove it"),
        (web(routes=[{"from": "north"}]), "routes[0]", 'both "from" and "to"'),
        (web(routes=[{"between": ["north", "south"]}, {"between": ["south", "north"]}]), "routes[1]", "Keep one"),
        (web(patches=None), "routes[0].between[0]", 'there is no patch "north"'),
        (web(time_step=0.1), "time_step", "Remove this"),
    ],
)
def test_a_bad_layout_is_refused(ecosystem, place, remedy):
    text = refusal(ecosystem)
    assert f": {place}" in text and remedy in text


@pytest.mark.parametrize(
    ("forcing", "words"),
    [
        ({"stressors": {"fishing@nort": {"mean": 0}}}, 'there is no patch "nort". Did you mean "north"'),
        ({"stressors": {"cod@north": {"mean": 0}}}, 'there is no stressor "cod"'),
        ({"stressors": {"fishing": {"displaced": 1}}}, "only a patch can displace"),
        ({"stressors": {"fishing@north": {"displaced": 1}, "fishing@south": {}}}, "none can take up"),
        ({"shared_noise": -0.5}, "shared_noise: this must be between 0 and 1"),
        ({"events": [{"time": 1, "node": "cod@nort", "multiply": 0}]}, 'events[0].node: there is no patch "nort"'),
    ],
)
def test_a_forcing_that_does_not_fit_the_patches_is_refused(forcing, words):
    assert words in refusal(web(), forcing)


@pytest.mark.parametrize("path", ["nodes.cod@nort.r", "forcing.fishing@nort.mean"])
def test_a_setting_for_a_misspelt_patch_is_not_pointed_to_all_patches(path):
    assert 'There is no patch "nort". Did you mean "north"?' in refusal(web(), set={path: 1})


def test_too_many_patches_times_nodes_are_refused():
    nodes = {f"n{at}": {"type": "logistic", "r": 1} for at in range(21)}
    assert "100 patches × 21 nodes" in refusal({"nodes": nodes, "patches": {f"p{at}": {} for at in range(100)}})


@pytest.mark.parametrize("names", [("a", "a.b"), ("St. Mary's bay", "St"), ("set", "area"), ("n*", "x->y")])
def test_a_patch_may_have_any_name(names):
    odd = web(patches={name: {} for name in names}, routes=[{"between": names}])
    settings = {f"nodes.cod@{names[0]}.initial": 0.5, f"patches.{names[1]}.area": 3}
    assert osiris.run(odd, years=1, set=settings).state[0, 0].tolist() == [0.875, 0.5, 1]


def test_a_spread_reaches_a_patch_s_own_coefficients():
    own = {"links.fishing->cod.effect.slope": -2, "nodes.cod.r": 1}
    numbers = osiris.parameters(web({"set": own}), spread=0.1)["parameters"]
    assert [numbers[f"patches.north.set.{path}"]["distribution"] for path in own] == [{"uniform": [-2.2, -1.8]}, None]
