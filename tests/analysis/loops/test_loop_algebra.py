"""Exact results, against sums over every permutation and against NumPy."""

import math
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

import osiris
from osiris.analysis.loops import symbolic
from osiris.analysis.loops.counts import count
from osiris.analysis.loops.simulation import responses
from osiris.analysis.loops.topology import can_respond, cycles, sign_stable

sign_matrices = st.integers(1, 5).flatmap(
    lambda n: arrays(np.int64, (n, n), elements=st.sampled_from([0, -1, 1]), fill=st.nothing())
)


def permanent(matrix):
    size = len(matrix)
    return sum(math.prod(abs(matrix[i, j]) for i, j in enumerate(order)) for order in permutations(range(size)))


def minor(matrix, row, column):
    return np.delete(np.delete(matrix, row, axis=0), column, axis=1)


def adjugate(matrix):
    nodes = range(len(matrix))
    return np.array([[(-1) ** (i + j) * np.linalg.det(minor(matrix, j, i)) for j in nodes] for i in nodes])


def magnitudes(matrix):
    return {f"a{i + 1}_{j + 1}": abs(value) for (i, j), value in np.ndenumerate(matrix)}


def chain(size):
    return [f"n{i} -* n{i}" for i in range(size)] + [f"n{i} *-> n{i + 1}" for i in range(size - 1)]


@given(sign_matrices)
def test_the_counts_are_the_cofactors_and_the_permanents_of_the_minors(signs):
    counts, nodes = count(signs), range(len(signs))
    assert counts.adjoint.tolist() == np.round(adjugate(-signs)).tolist()
    assert counts.terms.tolist() == [[permanent(minor(signs, j, i)) for j in nodes] for i in nodes]


@given(sign_matrices)
def test_the_levels_of_feedback_are_the_characteristic_polynomial(signs):
    (positive, negative), size = np.transpose(count(signs).feedback), len(signs)
    assert (positive - negative).tolist() == np.round(-np.poly(signs)[1:].real).tolist()
    assert (positive + negative).tolist() == [
        sum(permanent(signs[np.ix_(some, some)]) for some in combinations(range(size), level))
        for level in range(1, size + 1)
    ]


@given(sign_matrices, st.integers(0, 1000))
def test_the_symbolic_adjoint_and_its_conditions_hold_at_any_magnitudes(signs, seed):
    matrix = signs * np.random.default_rng(seed).uniform(0.1, 1, signs.shape)
    expected, values = adjugate(-matrix), magnitudes(matrix)
    entries = symbolic.adjoint(signs, count(signs))
    written = [[eval(symbolic.text(entry), values) for entry in row] for row in entries]
    np.testing.assert_allclose(written, expected, atol=1e-12)
    settled = symbolic.conditions(entries, signs, cycles(signs)[0])
    assert set(settled) == set(zip(*np.nonzero(count(signs).ambiguous), strict=True))
    for place, (sign, conditions) in settled.items():
        truths = [eval(condition.text, values) for condition in conditions]
        assert truths == [condition.holds(matrix[None])[0] for condition in conditions]
        assert np.sign(expected[place]) == sign * (-1) ** truths.count(False)


@given(sign_matrices)
def test_every_cycle_is_found_once_with_its_sign(signs):
    expected = {
        order: math.prod(signs[order[(k + 1) % length], order[k]] for k in range(length))
        for length in range(1, len(signs) + 1)
        for order in permutations(range(len(signs)), length)
        if order[0] == min(order)
    }
    found, complete = cycles(signs)
    assert complete
    assert sorted((cycle.nodes, cycle.sign) for cycle in found) == sorted(item for item in expected.items() if item[1])


@given(sign_matrices)
def test_a_response_is_possible_just_where_its_minor_has_terms(signs):
    possible, nodes = can_respond(signs != 0), range(len(signs))
    expected = [[permanent(minor(signs, j, i)) > 0 for j in nodes] for i in nodes]
    assert possible is None if permanent(signs) == 0 else possible.tolist() == expected


def test_three_nodes_are_sign_stable_just_when_no_magnitudes_upset_them():
    sizes = 10 ** np.random.default_rng(0).uniform(-1, 1, (150, 3, 3))
    for diagonal in ([0, 0, 0], [-1, 0, 0], [-1, -1, 0], [-1, -1, -1], [1, -1, -1]):
        for others in product((-1, 0, 1), repeat=6):
            signs = np.diag(diagonal)
            signs[~np.eye(3, dtype=bool)] = others
            # Routh and Hurwitz, for λ³ + aλ² + bλ + c.
            matrices = signs * sizes
            a, c = -np.trace(matrices, axis1=1, axis2=2), -np.linalg.det(matrices)
            b = (a**2 - np.trace(matrices @ matrices, axis1=1, axis2=2)) / 2
            assert sign_stable(signs) == ((a > 0) & (c > 1e-9) & (a * b - c > 1e-9)).all(), signs


def test_a_chain_of_five_damped_only_in_the_middle_can_swing_for_ever():
    links = np.eye(5, k=-1, dtype=int) - np.eye(5, k=1, dtype=int)
    middle, end = links - np.diag([0, 0, 1, 0, 0]), links - np.diag([1, 0, 0, 0, 0])
    assert np.linalg.eigvals(middle).real.max() == pytest.approx(0, abs=1e-12)
    assert not sign_stable(middle)
    assert sign_stable(end)


def test_a_food_chain_of_sixty_has_fibonacci_numbers_of_terms():
    fibonacci = [1, 1]
    while len(fibonacci) < 61:
        fibonacci.append(sum(fibonacci[-2:]))
    result = osiris.loops(chain(60), draws=0)
    assert result["stability"] == "always"
    assert [row[0] for row in result["terms"]] == fibonacci[59::-1]
    assert result["feedback"] is None
    assert np.min(result["weighted"]) == 1
    assert result["symbolic"] is None


def test_eighteen_nodes_all_linked_have_seventeen_factorial_terms():
    assert (count(-np.ones((18, 18), dtype=np.int64)).terms == math.factorial(17)).all()


def test_a_faint_response_is_not_taken_for_none():
    matrix = 1e-3 * np.eye(12, k=-1) - np.eye(12)
    moved = responses(matrix[None])[0]
    assert moved[-1, 0] == pytest.approx(1e-33, abs=0, rel=1e-9)
    assert not np.triu(moved, 1).any()
