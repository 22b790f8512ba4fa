import numpy as np
import pydoe
import pytest

import osiris
from osiris.commands import run as running
from osiris.ensemble import hypercube
from osiris.ensemble.choice import cheaper_engine
from osiris.ensemble.streams import stream
from osiris.readers.models import load_experiment
from osiris.store.writer import Writer

COD = {"nodes": {"cod": {"type": "logistic", "r": 1, "initial": 0.1}}}


@pytest.mark.parametrize(
    ("web", "forcing", "noise", "runs", "engine"),
    [
        ("temperate", "moderate", 0, 1, "scipy"),
        ("temperate", "moderate", 0, 50, "fast"),
        ("temperate", "moderate", 0.5, 1, "fast"),
        ("bering-sea", None, None, 4, "scipy"),
        ("food-chain", None, None, 1, "fast"),
    ],
)
def test_solve_ivp_takes_only_what_it_finishes_before_the_model_is_compiled(web, forcing, noise, runs, engine):
    assert cheaper_engine(load_experiment(web, forcing, noise=noise), runs) == engine


@pytest.fixture
def choosing_fast(monkeypatch):
    return lambda: monkeypatch.setattr(running, "cheaper_engine", lambda experiment: "fast")


def test_the_stored_command_names_the_chosen_engine_and_options_overrule_the_choice(choosing_fast):
    choosing_fast()
    assert "--engine fast" in osiris.run("temperate", years=1).command
    for options in ({"engine": "scipy"}, {"method": "RK45"}):
        assert osiris.run(COD, years=1, **options).solver.tolist() == [3]


@pytest.mark.parametrize("finished", [False, True])
def test_a_resumed_run_keeps_the_engine_that_another_version_chose(finished, tmp_path, monkeypatch, choosing_fast):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    if finished:
        osiris.run(COD, None, tmp_path / "run.h5", years=1).close()
    else:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Writer, "write", interrupt)
            osiris.run(COD, None, tmp_path / "run.h5", years=1)
    choosing_fast()
    with osiris.run(COD, None, tmp_path / "run.h5", years=1, resume=True) as run:
        assert run.to_dict()["engine"] == "scipy"


def test_the_hypercube_is_pydoes_though_the_rest_of_pydoe_is_not_loaded():
    assert hypercube._lhs() is not pydoe.lhs
    np.testing.assert_array_equal(hypercube.column(3, 50, "r"), pydoe.lhs(1, 50, seed=stream(3, "r"))[:, 0])
