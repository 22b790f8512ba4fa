import numpy as np
import pytest

import osiris


def pair(gain, r=0.5):
    link = {"type": "predation", "prey": "a", "predator": "b", "gain": gain, "loss": 0.2}
    return {"nodes": {"a": {"type": "logistic", "r": 9}, "b": {"type": "logistic", "r": r}}, "links": [link]}


def test_the_rates_are_the_eigenvalues_of_the_community_matrix():
    found, rates = osiris.check(pair(1)), -np.linalg.eigvals([[-9, -0.2], [1, -0.5]])
    assert found["stable"] is True
    assert [found["slowest_rate"], found["fastest_rate"]] == pytest.approx(sorted(rates))


def test_a_consumer_outlives_its_prey_when_its_gains_are_less_than_its_r():
    assert osiris.check(pair(0.4))["outlive_their_prey"] == ["b"]
    assert osiris.check(pair(0.6))["outlive_their_prey"] == []


def test_an_unstable_baseline_is_told_from_one_that_is_not_at_rest():
    def check(rate):
        return osiris.check({"nodes": {"a": {"type": "formula", "rate": rate}}})

    assert (check("n - 1")["equilibrium"], check("n - 1")["stable"]) == (True, False)
    assert (check("-n")["equilibrium"], check("-n")["stable"]) == (False, None)
