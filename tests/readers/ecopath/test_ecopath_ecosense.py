"""A pedigree, with Ecosim's dynamics."""

import numpy as np
import pandas as pd
import pytest

import osiris
from osiris._errors import InputError
from osiris.readers.ecopath.ecosense import widen

MODEL = pd.DataFrame(
    {
        "Group": ["Fish", "Algae", "Detritus", "Boats"],
        "Type": [0, 1, 2, 3],
        "Biomass": [2, 50, 10, None],
        "PB": [1, 10, None, None],
        "QB": [5, None, None, None],
        "EE": [None] * 4,
        "ProdCons": [None] * 4,
        "BioAcc": [0, 0, 0, None],
        "Unassim": [0.2, 0, 0, None],
        "DetInput": [None, None, 0, None],
        "Detritus": [1, 1, 0, 1],
        "Boats": [0.5, 0, 0, None],
        "Boats.disc": [0, 0, 0, None],
    }
)
DIET = pd.DataFrame({"Group": ["Fish", "Algae", "Detritus", "Import"], "Fish": [0, 0.75, 0.25, 0]})
PEDIGREE = pd.DataFrame(
    {"Group": ["Fish", "Algae"], "Biomass": [0.5, 0], "PB": [0.1, 0.2], "QB": [0.2, 0], "Diet": 0.4, "Boats": [0.3, 0]}
)


def imported(*more, **options):
    return osiris.import_([MODEL, DIET, *more], dynamics="ecosim", **options)["ecosystem"]


def test_each_input_is_uniform_within_its_pedigree():
    ecosystem = imported(PEDIGREE, pedigree=True)
    fish, algae, links = ecosystem["nodes"]["Fish"], ecosystem["nodes"]["Algae"], ecosystem["links"]
    assert [fish[field]["uniform"] for field in ("biomass", "pb", "qb")] == [[1, 3], [0.9, 1.1], [4, 6]]
    assert (algae["biomass"], fish["pq_max"], ecosystem["burn_in"]) == (50, 0.8, 50)
    assert [link["share"]["uniform"] for link in links if "share" in link] == [[0.45, 1.05], [0.15, 0.35]]
    assert [link["landings"] for link in links if "landings" in link] == [{"uniform": [0.35, 0.65]}]


def test_one_width_stands_in_for_a_pedigree_that_is_missing():
    with pytest.raises(InputError, match="--pedigree-width"):
        imported(pedigree=True)
    assert imported(pedigree_width=0.1)["nodes"]["Algae"]["biomass"] == {"uniform": [45, 55]}


def test_vulnerabilities_vary_about_their_own_value_and_alone_if_so_asked():
    ecosystem = imported(vulnerability=3, vary_vulnerability=10)
    assert ecosystem["links"][0]["vulnerability"] == {"loguniform": [1, 1.2, 21]}
    assert (ecosystem["nodes"]["Fish"]["biomass"], ecosystem["burn_in"]) == (2, 50)


def test_the_stages_of_a_species_keep_their_proportions():
    stage = {"type": "consumer", "pb": 1, "qb": 5, "unassimilated": 0.2}
    nodes = {"young": stage | {"biomass": 1}, "old": stage | {"biomass": 4}}
    ecosystem = {"nodes": nodes, "links": [], "life_stages": {"cod": {"stages": [{"node": name} for name in nodes]}}}
    widen(ecosystem, np.array([[0.8] * 5, [0.5] * 5]), None)
    assert nodes["young"]["biomass"] == {"uniform": [0.5, 1.5], "draw": "cod.biomass"}
    assert nodes["old"]["biomass"] == {"uniform": [2, 6], "draw": "cod.biomass"}
    assert nodes["young"]["pb"] == nodes["old"]["pb"] == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pedigree_width": 20}, "0.2 for ±20%"),
        ({"vary_vulnerability": 1, "dynamics": "ecosim"}, "a factor above 1"),
        ({"vary_vulnerability": 10}, "Add --dynamics ecosim"),
    ],
)
def test_a_range_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        osiris.import_([MODEL, DIET], **options)
