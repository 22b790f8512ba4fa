import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx
from scipy.integrate import quad
from small_pond import EIIXML, EWE, RPATH, assert_is_the_pond, balance_of, write

import osiris
from osiris import InputError, OsirisWarning
from osiris.readers.ecopath.balance import balance
from osiris.readers.ecopath.inputs import Fleets, Inputs, Origin

pytestmark = pytest.mark.filterwarnings("error::osiris.OsirisWarning")

DAPHNIA = "daphnia,0,NA,10,NA,0.8,0.25"


@pytest.mark.parametrize(
    "edits",
    [
        [(DAPHNIA, "daphnia,0,1,10,40,NA,NA")],
        [(DAPHNIA, "daphnia,0,1,NA,40,0.8,NA")],
        [(DAPHNIA, "daphnia,0,1,NA,40,NA,0.25")],
        [(DAPHNIA, "daphnia,0,1,NA,NA,0.8,0.25")],
        [(DAPHNIA, "daphnia,0,1,10,40,0.8,NA"), ("perch,0,2,1,5,", "perch,0,2,1,NA,")],
        [("perch,0,2,1,5,NA", "perch,0,NA,1,5,0.4"), ("algae,1,10,50,NA,NA", "algae,1,NA,50,NA,0.06")],
    ],
    ids=["ee", "pb", "pb-from-pq", "pb-and-qb", "qb-from-its-prey", "every-biomass"],
)
def test_whichever_value_is_blank_the_balance_is_the_same(tmp_path, edits):
    assert_is_the_pond(osiris.import_(write(tmp_path, RPATH, *edits)))


@given(seed=st.integers(0, 2**32 - 1), size=st.integers(2, 12))
def test_the_blanks_of_a_random_balanced_web_are_recovered(seed, size):
    random = np.random.default_rng(seed)
    biomass, qb, ee = random.uniform(1, 9, size), random.uniform(1, 9, size), random.uniform(0.2, 1, size)
    diet, catch = random.dirichlet(np.ones(size), size).T, random.uniform(0.1, 1, size)
    pb = (diet @ (biomass * qb) + catch) / (biomass * ee)
    model = Inputs(Origin("random", "rpath", "random"), [*map(str, range(size)), "detritus"])
    model.type[-1] = 2
    # Half of the food is detritus, which gives every group a trophic level.
    model.diet[:size, :size], model.diet[-1, :size], model.fate[:size, -1] = diet / 2, 0.5, 1
    model.fleets = Fleets.idle(["boats"], len(model.groups))
    model.qb[:size], model.fleets.landings[:size, 0], model.unassimilated[:size] = 2 * qb, catch, 0.5
    blank = random.integers(3, size=size)
    for part, (entered, true) in enumerate([(model.biomass, biomass), (model.pb, pb), (model.ee, ee)]):
        entered[:size] = np.where(blank == part, np.nan, true)
    web = balance(model)
    np.testing.assert_allclose([web.biomass[:-1], web.pb[:-1], web.ee[:-1]], [biomass, pb, ee], rtol=1e-9)


def test_an_unbalanced_model_is_imported_with_its_groups_named(tmp_path):
    with pytest.warns(OsirisWarning, match=r'unbalanced in "daphnia" \(EE 1.6\)'):
        result = osiris.import_(write(tmp_path, RPATH, (DAPHNIA, "daphnia,0,0.5,10,40,NA,NA")))
    assert result["unbalanced"] == ["daphnia"]
    assert 'unbalanced in "daphnia"' in result["ecosystem"]["description"]


def test_a_cannibal_that_eats_more_than_it_makes_has_no_biomass(tmp_path):
    edits = ("daphnia,0.8,NA", "daphnia,0.8,0.5"), ("algae,NA,0.75", "algae,NA,0.25")
    with pytest.raises(InputError, match='"daphnia": the model is unbalanced: no positive biomass'):
        osiris.import_(write(tmp_path, RPATH, *edits))


def test_an_ee_that_contradicts_the_rest_is_replaced_aloud(tmp_path):
    with pytest.warns(OsirisWarning, match='"daphnia": biomass, P/B and EE are all given'):
        assert_is_the_pond(osiris.import_(write(tmp_path, RPATH, (DAPHNIA, "daphnia,0,1,10,40,0.5,NA"))))


def test_a_diet_that_does_not_sum_to_one_is_named(tmp_path):
    with pytest.warns(OsirisWarning, match=r'do not sum to 1: "perch" \(0.9\)'):
        osiris.import_(write(tmp_path, RPATH, ("Import,0.2", "Import,0.1")))


def test_a_mixotroph_eats_its_share_in_rpath_and_everything_in_ewe(tmp_path):
    rpath = balance_of(write(tmp_path / "rpath", RPATH, ("daphnia,0,NA", "daphnia,0.4,NA")))
    ewe = balance_of(write(tmp_path / "ewe", EIIXML, ("daphnia,0,1", "daphnia,0.4,1")))
    assert (rpath["algae"]["ee"], ewe["algae"]["ee"]) == approx((0.6 * 0.06, 0.06))
    assert (rpath["daphnia"]["trophic_level"], ewe["daphnia"]["trophic_level"]) == approx((1.6, 1.6))


TWO_POOLS = {
    "model.csv": """\
Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Unassim,DetInput,a,b
worms,0,1,2,10,,,0,0.5,,0,1
algae,1,1,100,,,,0,0,,1,0
sinking,2,4,,,,,0,0,20,0,0.5
mud,2,,0.1,,,,0,0,0,0,0
""",
    "diet.csv": "Group,worms\nworms,\nalgae,\nsinking,0.4\nmud,0.6\n",
}


def test_a_pool_passes_on_its_share_of_what_is_not_eaten(tmp_path):
    pools = balance_of(write(tmp_path, TWO_POOLS))
    into_mud = 2 + 5 + 0.5 * (100 + 20 - 4)
    assert (pools["sinking"]["pb"], pools["sinking"]["ee"]) == approx((120 / 4, 4 / 120))
    assert (pools["mud"]["biomass"], pools["mud"]["ee"]) == approx((into_mud / 0.1, 6 / into_mud))


def test_merged_pools_do_not_count_the_flow_between_them(tmp_path):
    write(tmp_path, TWO_POOLS | {"map.csv": "group,node\nsinking,detritus\nmud,detritus\n"})
    assert balance_of(tmp_path, merge=tmp_path / "map.csv")["detritus"]["ee"] == approx(10 / 127)


def test_without_fates_pools_are_filled_as_they_are_eaten_and_the_user_is_told(tmp_path):
    files = {name: EWE[name] for name in ("Pond-Basic input.csv", "Pond-Diet composition.csv")}
    edits = [
        ("4,detritus,1,100,,,,,,,,0,\n", "4,detritus,1,100,,,,,,,,0,\n5,mud,1,100,,,,,,,,0,\n"),
        ("4,detritus,0,0.25,\n", "4,detritus,0,0.2,\n5,mud,0,0.05,\n"),
    ]
    with pytest.warns(OsirisWarning) as told:
        pools = balance_of(write(tmp_path, files, *edits))
    assert "no Landings table" in str(told[0].message)
    assert "no Detritus fate table" in str(told[1].message)
    assert (pools["detritus"]["pb"], pools["mud"]["pb"]) == approx((0.8 * 4.84, 0.2 * 4.84))


def test_a_blank_life_stage_follows_from_growth_and_mortality(tmp_path):
    files = RPATH | {
        "ages.csv": "StGroupNum,Group,First,Last,Z,Leading\n1,perch,48,400,0.2,TRUE\n1,fry,0,47,0.3,FALSE\n",
        "species.csv": "StGroupNum,StanzaGroup,VBGF_Ksp\n1,Perch,0.2\n",
    }
    edits = [
        ("perch,0,2,1,5,NA,NA,0.2,0.2,NA,1,0.5,0.1", "perch,0,2,,5,,,0,0.2,,1,0,0\nfry,0,,,,,,0,0.2,,1,0,0"),
        (RPATH["diet.csv"], "Group,perch,fry,daphnia\nperch\nfry\ndaphnia,1,1\nalgae,,,1\ndetritus\n"),
    ]
    fry = balance_of(write(tmp_path, files, *edits))["fry"]

    def young_over_old(power):
        def at(age):
            return np.exp(-0.3 * min(age, 4) - 0.2 * max(age - 4, 0)) * (1 - np.exp(-0.2 * age)) ** power

        # A month's class is counted at its start, so the classes end half a month early.
        return quad(at, 0, 4 - 1 / 24)[0] / quad(at, 4 - 1 / 24, 200, points=[4])[0]

    assert fry["pb"] == approx(0.3)
    assert fry["biomass"] == approx(2 * young_over_old(3), rel=1e-3)
    assert fry["qb"] == approx(5 * young_over_old(2) / young_over_old(3), rel=1e-3)
