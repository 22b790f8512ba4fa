"""An analysis whose cost grows with the cube of the nodes refuses a web that it would not finish."""

import pytest

import osiris
from osiris import InputError

pytestmark = pytest.mark.filterwarnings("ignore::osiris.OsirisWarning")


def stocks(count):
    return {"nodes": {f"n{index}": {"type": "logistic", "r": 1} for index in range(count)}}


def test_loops_draws_up_to_200_nodes_and_gives_the_rest_up_to_500():
    lines = [f"n{index} -* n{index}" for index in range(501)]
    assert osiris.loops(lines[:200], draws=1, damping=1)["simulation"]["kept"] == 1
    for graph in (lines[:201], stocks(201)):
        with pytest.raises(InputError, match=r"201 nodes, and the limit for random draws is 200\. .* --draws 0"):
            osiris.loops(graph)
    assert len(osiris.loops(lines[:201], draws=0)["cycles"]) == 201
    with pytest.raises(InputError, match="501 nodes, and the limit is 500"):
        osiris.loops(lines, draws=0)


def test_continuation_refuses_more_than_200_states_and_offers_a_scan():
    with pytest.raises(InputError, match=r"201 states, and the limit for continuation is 200\. Use --method scan"):
        osiris.tipping(stocks(201), vary="nodes.n0.r", from_=1, to=2)
