"""Each step of docs/guarantees.md, and then the whole guarantee, from exact distributions."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import qml_transport as qt
from qml_transport.algorithms import calibration
from qml_transport.algorithms.methods.method import method_named
from qml_transport.algorithms.plan import Options
from tests.cases import random_unitaries
from tests.paper.model import CONNECTED, estimates, ideal_outcomes, measured, planted_problem

METHODS = ["transducer", "heralded"]


def weak_bridge():
    graph = nx.barbell_graph(3, 0)
    graph.edges[2, 3]["weight"] = 0.05
    return graph


GRAPHS = {
    "one edge": (nx.path_graph(2), 0, 1),
    "path": (nx.path_graph(9), 0, 8),
    "lollipop": (nx.lollipop_graph(5, 3), 0, 7),
    "weak bridge": (weak_bridge(), 0, 5),
    "equal terminals": (nx.path_graph(2), 0, 0),
}


@pytest.mark.parametrize("name", CONNECTED)
def test_boundary_weight_balances_the_two_catalysts(name):
    problem = CONNECTED[name]
    bounds = problem.total_weight, problem.resistance
    chosen = calibration.tight("transducer", *bounds, 0.1, 0.9)
    complexity = qt.WalkTransducer(problem, chosen.boundary_weight).analyse().complexity()
    assert complexity == pytest.approx(math.sqrt(math.prod(bounds) / 2))


def test_conversion_overhead_holds_for_any_unitary_and_is_reached():
    # Coordinates 0 and 1 are public, and only 0 counts as success. All that is known of the
    # converted circuit is that it takes xi + N to tau + N, where N has the squared norm W / K.
    ideal, allowed = 0.1, 0.25
    private = calibration.conversion_overhead(ideal, allowed) ** -0.5
    image = np.array([math.sqrt(1 - ideal), math.sqrt(ideal), private])
    unit = image / np.linalg.norm(image)
    others = random_unitaries(np.random.default_rng(0), 5000, 3)[:, 0]
    others -= np.outer(others @ unit, unit)
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    outputs = (unit + private * others) / np.linalg.norm(image)
    assert np.allclose(outputs @ image, 1)
    assert allowed - 0.01 < max(1 - abs(outputs[:, 0]) ** 2) <= allowed
    assert calibration.conversion_overhead(0.3, 0.3) == math.inf


@pytest.mark.parametrize("half_width", [1, 2, 5])
def test_window_failure_holds_at_every_offset_and_is_reached(half_width):
    def failure(centre, resolution):
        outcomes = ideal_outcomes(math.sin(math.pi * centre / resolution) ** 2, resolution)
        folded = np.minimum(np.arange(resolution), resolution - np.arange(resolution))
        return outcomes[abs(folded - centre) > half_width].sum()

    bound = calibration.window_failure(half_width)
    for resolution in (16, 64):
        assert max(failure(x, resolution) for x in np.linspace(0, resolution / 2, 257)) <= bound
    assert failure(1024.5, 4096) == pytest.approx(bound, rel=1e-2)


@pytest.mark.parametrize("failure", [0.3, 0.01, 1e-12])
@pytest.mark.parametrize("each", [0.02, 0.19, 0.27])
def test_repetitions_follow_the_binomial_tail(each, failure):
    def tail(runs, each):
        return stats.binom.sf(runs // 2, runs, each)

    runs = calibration.median_repetitions(each, failure)
    assert tail(runs, each) <= failure
    assert runs == 1 or tail(runs - 2, each) > failure
    assert tail(runs, calibration.run_failure(runs, failure)) / failure == pytest.approx(1)


def make_plan(problem, options):
    return method_named(options.method).make(problem, options)


def median_distribution(template, repetitions):
    """Each estimate that a circuit can give, and how often it is the median of all runs."""
    outcomes = measured(template, "estimate")
    values = estimates(len(outcomes))
    order = np.argsort(values)
    below = np.cumsum(outcomes[order]).clip(0, 1)
    median_below = stats.binom.sf(repetitions // 2, repetitions, below)
    return values[order], np.diff(median_below, prepend=0)


def exact_failure(problem, overlap, options):
    """The probability that estimate_overlap gives the wrong verdict or misses the overlap."""
    plan = make_plan(problem, options)
    stages = (median_distribution(each.on(problem), plan.runs[each]) for each in plan.estimations)
    (values, chances), *other = stages
    for c, c_chances in other:
        sums = np.add.outer(values, c)
        values = np.divide(values[:, None], sums, out=np.full_like(sums, 0.5), where=sums > 0)
        chances = np.outer(chances, c_chances)
    wrong = chances[abs(values - overlap) > options.epsilon].sum()
    missed = sum(measured(each.on(problem), "herald")[0] ** plan.runs[each] for each in plan.tests)
    return missed + (1 - missed) * wrong


def worst_failure(name, overlaps, options):
    return max(exact_failure(planted_problem(*GRAPHS[name], p), p, options) for p in overlaps)


def hard_overlaps(options):
    """The ends, and overlaps halfway between two outcomes: near the ends and in the middle."""
    resolution = make_plan(planted_problem(*GRAPHS["one edge"], 0), options).parameters.resolution
    centres = np.array([0.5, resolution / 4 + 0.5, resolution / 2 - 0.5])
    return [0, *np.sin(np.pi * centres / resolution) ** 2, 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "epsilon", "confidence", "constants"),
    [
        ("one edge", 0.2, 2 / 3, "tight"),
        ("path", 0.39, 0.9, "tight"),
        ("lollipop", 0.1, 0.95, "tight"),
        ("weak bridge", 0.999, 0.01, "tight"),
        ("equal terminals", 0.2, 0.8, "tight"),
        ("one edge", 0.4, 0.999, "paper"),
    ],
)
def test_whole_procedure_keeps_its_confidence(name, epsilon, confidence, constants, method):
    options = Options(epsilon, confidence, method, None, constants)
    assert worst_failure(name, hard_overlaps(options), options) <= 1 - confidence


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", GRAPHS)
def test_whole_procedure_keeps_its_confidence_over_a_sweep(name, method):
    # An epsilon just above sin(pi / M) leaves the least room.
    epsilons = [0.999, 0.71, 0.383, 0.3, 0.1951, 0.0981]
    for epsilon, confidence in itertools.product(epsilons, [0.01, 2 / 3, 0.95, 1 - 1e-6]):
        options = Options(epsilon, confidence, method, None, "tight")
        overlaps = [*hard_overlaps(options), *np.linspace(0.03, 0.97, 6)]
        assert worst_failure(name, overlaps, options) <= 1 - confidence, options


def proven_failure(method, chosen, epsilon):
    """The bound of docs/guarantees.md, evaluated forwards from the parameters."""

    def ideal(half_width):
        return sum(2 * np.sinc(i + 0.5) ** 2 for i in range(half_width))

    def converted(success, ratio):
        return (math.sqrt(success) - math.sqrt(ratio * (1 - success + ratio))) / (1 + ratio)

    def median(success):
        return stats.binom.sf(chosen.repetitions // 2, chosen.repetitions, 1 - success)

    m, c = chosen.resolution, math.sqrt(chosen.total_weight * chosen.resistance / 2)
    missed = (1 - converted(1, c / chosen.test_calls) ** 2) ** chosen.test_repetitions
    if method == "transducer":
        success = ideal(math.floor(m * math.asin(epsilon) / math.pi))
        return missed + median(converted(success, (c + (m - 1) * (1 + c)) / chosen.calls) ** 2)
    half_width = m * epsilon * converted(1, c / chosen.calls) / (math.sqrt(2) * math.pi)
    return missed + 2 * median(ideal(math.floor(half_width * (1 + 1e-12))))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bounds", [(2, 1), (156, 0.25), (1e10, 1e9), (1e200, 1e-199)])
def test_parameters_meet_the_proven_bound_at_any_setting(method, bounds):
    epsilons = [1e-12, 1e-3, 0.05, 0.5, 0.999]
    for epsilon, confidence in itertools.product(epsilons, [0.01, 0.5, 0.95, 1 - 1e-12]):
        chosen = calibration.tight(method, *bounds, epsilon, confidence)
        failure = proven_failure(method, chosen, epsilon) / (1 - confidence)
        assert failure <= 1 + 1e-9
        if method == "transducer" and bounds == (1e10, 1e9):
            assert failure == pytest.approx(1)
        theirs = calibration.paper(method, *bounds, epsilon, confidence)
        assert chosen.calls * chosen.repetitions < theirs.calls * theirs.repetitions
        assert 0 < chosen.boundary_weight < theirs.boundary_weight < math.inf


def test_no_other_number_of_runs_is_cheaper():
    chosen = calibration.tight("transducer", 1e6, 1e6, 0.05, 0.999)
    for runs in range(1, 99, 2):
        calls = int(0.999 * chosen.calls * chosen.repetitions / runs)
        other = calibration.Parameters(**vars(chosen) | {"calls": calls, "repetitions": runs})
        assert proven_failure("transducer", other, 0.05) > 1 - 0.999


@pytest.mark.parametrize("bits", [2, 4, 6, 20, 40])
def test_epsilon_at_the_edge_of_a_resolution(bits):
    for edge in (math.sin(math.pi / 2**bits), math.sqrt(2) * math.pi / 2 ** (bits + 1)):
        for epsilon in (math.nextafter(edge, 0), edge, math.nextafter(edge, 1)):
            options = [calibration.tight(method, 8, 1, epsilon, 0.9) for method in METHODS]
            for chosen in [*options, calibration.direct("tight", epsilon, 0.9)]:
                assert 1 - 1e-12 <= chosen.resolution * math.asin(epsilon) / math.pi < 16


@pytest.mark.parametrize("calibrate", [calibration.tight, calibration.paper])
def test_bounds_beyond_a_float_are_refused(calibrate):
    with pytest.raises(qt.TransportError, match="beyond the range of a float"):
        calibrate("transducer", 1e200, 1e200, 0.1, 0.9)
