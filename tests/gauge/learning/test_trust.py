"""Flags that do not mislead, shots, and error bars."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

import qml_transport as qt
from tests.gauge.learning.records import hidden, measure, true_overlap

EDGE, TRIANGLE, HEXAGON = nx.path_graph(2), nx.cycle_graph(3), nx.cycle_graph(6)
GAUGE = hidden(TRIANGLE, "SU(2)")


def at_angle(angle):
    return np.array([np.cos(angle), np.sin(angle)])


@pytest.mark.slow
def test_a_wrong_fit_to_few_records_is_never_called_determined():
    outcomes = []
    for seed in range(12):
        gauge = hidden(HEXAGON, "SU(2)", seed)
        records = measure(gauge, "SU(2)", 18, seed=500 + seed)
        fit = qt.learn_gauge(HEXAGON, records, "SU(2)", seed=seed, restarts=2)
        outcomes.append((fit.error(gauge) < 1e-6, fit.determined))
    assert set(outcomes) - {(True, False)} == {(True, True), (False, False)}


def test_a_vertex_with_no_spare_record_is_named():
    pair = {u: GAUGE[u] for u in (0, 1)}
    third = measure({u: GAUGE[u] for u in (1, 2)}, "SU(2)", 3)
    fit = qt.learn_gauge(TRIANGLE, measure(pair, "SU(2)", 12) + third, "SU(2)")
    assert fit.cost < 1e-12
    assert not fit.determined
    assert "Another gauge may fit as well at vertices 1, 2" in fit.caveats[0]
    assert fit.caveats[0] in str(fit)
    assert (fit.error_bound(), fit.standard_errors[2], fit.interval(0, 2)) == (
        np.inf,
        np.inf,
        (0, 1),
    )


@pytest.mark.parametrize(
    ("group", "angles", "remedy"),
    [("SU(2)", (0, 0.5, 1, 2), "complex states"), ("SO(2)", (0, np.pi / 2), "a second basis")],
)
def test_states_that_cannot_tell_a_mirror_image_are_reported(group, angles, remedy):
    gauge, pairs = hidden(TRIANGLE, group), itertools.product(map(at_angle, angles), repeat=2)
    questions = [(*edge, *pair) for pair in pairs for edge in TRIANGLE.edges]
    fit = qt.learn_gauge(TRIANGLE, [(*q, true_overlap(gauge, *q)) for q in questions], group)
    assert fit.cost < 1e-12
    assert any(remedy in caveat for caveat in fit.caveats)


def test_two_gauges_that_fit_equally_well_are_reported():
    # Every record measures the same angle between its states, so the turn's sign is open.
    records = [(0, 1, at_angle(a), at_angle(a), 0.3 + a / 1e3, 1000) for a in np.arange(0, 3, 0.3)]
    fit = qt.learn_gauge(EDGE, records, "SO(2)")
    assert any("found another gauge" in caveat for caveat in fit.caveats)


def test_repeats_of_a_measurement_do_not_check_it():
    pair = {u: GAUGE[u] for u in (0, 1)}
    third = measure({u: GAUGE[u] for u in (1, 2)}, "SU(2)", 3)
    reversed_ends = [(t, s, 1j * b, a, p) for s, t, a, b, p in third]
    other_outcome = [(s, t, a, b[::-1].conj() * [1, -1], 1 - p) for s, t, a, b, p in third]
    records = measure(pair, "SU(2)", 12) + third * 2 + reversed_ends + other_outcome
    fit = qt.learn_gauge(TRIANGLE, records, "SU(2)")
    assert fit.cost < 1e-12
    assert "Another gauge may fit as well at vertices 1, 2" in fit.caveats[0]


@pytest.mark.parametrize("tomography", [False, True])
def test_one_basis_at_both_ends_leaves_a_symmetry_that_is_reported(tomography):
    # A Pauli matrix at every vertex keeps each overlap in one Pauli basis, and changes the others.
    graph, states = nx.complete_graph(4), np.array([[2**0.5, 0], [1, 1], [1, 1j]]) / 2**0.5
    gauge = hidden(graph, "SU(2)")
    bases = [(a, b) for a in range(3) for b in range(3) if tomography or a == b]
    questions = [(*edge, states[a], states[b]) for edge in graph.edges for a, b in bases]
    fit = qt.learn_gauge(graph, [(*q, true_overlap(gauge, *q)) for q in questions], "SU(2)")
    assert fit.cost < 1e-12
    assert fit.determined == tomography
    assert fit.error(gauge) < 1e-8 if tomography else "found another gauge" in fit.caveats[0]


def test_records_that_no_gauge_explains_are_reported():
    records = measure(GAUGE, "SU(2)", 60, shots=1000)
    records[0] = (*records[0][:4], (records[0][4] + 0.5) % 1)
    fit = qt.learn_gauge(TRIANGLE, records, "SU(2)", shots=1000, restarts=1)
    assert fit.converged
    assert fit.p_value < 1e-6
    assert "too large for shot noise" in fit.caveats[0]


def test_shots_give_the_binomial_maximum_likelihood_and_its_error():
    rng, angles = np.random.default_rng(0), np.linspace(0.9, 2.1, 12)
    shots = np.tile([30, 3000], 6)
    counts = rng.binomial(shots, np.cos(angles - 0.7) ** 2)
    records = [
        (0, 1, [1, 0], at_angle(a), c / n, n) for a, c, n in zip(angles, counts, shots, strict=True)
    ]

    def surprise(turn):
        return -stats.binom.logpmf(counts, shots, np.cos(angles - turn) ** 2).sum()

    best = optimize.minimize_scalar(surprise, bounds=(0.6, 0.8), options={"xatol": 1e-8}).x
    fit = qt.learn_gauge(EDGE, records, "SO(2)", restarts=1)
    assert fit.predict(0, 1) == pytest.approx(np.cos(best) ** 2, abs=1e-4)
    # A shot carries the Fisher information 4 about the angle, which the two vertices share.
    error = 0.5 / np.sqrt(shots.sum())
    ends = np.cos(best + 1.96 * error * np.array([1, -1])) ** 2
    assert fit.interval(0, 1) == pytest.approx(ends, abs=2e-4)
    assert fit.standard_errors[1] == pytest.approx(error / np.sqrt(2), rel=0.07)
    assert fit.error_bound(0.9) == pytest.approx(1.645 * error / np.sqrt(2), rel=0.1)
    same = qt.learn_gauge(EDGE, [each[:5] for each in records], "SO(2)", restarts=1, shots=shots)
    assert same.cost == fit.cost


@pytest.mark.slow
@pytest.mark.parametrize("stated", [True, False])
def test_error_bars_cover_the_truth(stated):
    trials, covered, bounded = 40, [], []
    for seed in range(trials):
        gauge = hidden(TRIANGLE, "SU(2)", seed)
        records = measure(gauge, "SU(2)", 30, 100 + seed, 200)
        records += measure(gauge, "SU(2)", 30, 200 + seed, 2000)
        shots = np.repeat([200, 2000], 30) if stated else None
        fit = qt.learn_gauge(
            TRIANGLE, records, "SU(2)", shots=shots, start="propagation", restarts=1
        )
        if fit.determined:
            bounded.append(fit.error(gauge) <= fit.error_bound(0.7))
            for *question, truth in measure(gauge, "SU(2)", 3, 300 + seed):
                low, high = fit.interval(*question, confidence=0.7)
                covered.append(low <= truth <= high)
    assert len(bounded) >= trials - 2
    for hits in covered, bounded:
        assert stats.binomtest(int(np.sum(hits)), len(hits), 0.7).pvalue > 0.01
