"""Each algorithm is wrong no more often than it says, over a thousand random instances.

A quarter are disconnected, and two thirds have loose bounds W and R. The true answers are planted
by a gauge, and the resistances come from the pseudoinverse of the Laplacian.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import qml_transport as qt
from qml_transport.algorithms.amplitude import AmplitudePlan
from qml_transport.algorithms.flatness_test import FlatnessPlan
from qml_transport.algorithms.generation import StatePlan
from qml_transport.algorithms.methods import SUMMARIES
from qml_transport.algorithms.methods.method import method_named
from qml_transport.algorithms.plan import Options
from qml_transport.algorithms.resistance import ResistancePlan
from qml_transport.algorithms.runner import Runner
from qml_transport.simulators import fast_paths  # noqa: F401
from qml_transport.simulators.outcomes import outcomes
from tests.cases import random_state
from tests.laplacians import schur_complement

pytestmark = pytest.mark.slow

COUNT, CONFIDENCE = 1000, 0.9


class Instance(NamedTuple):
    problem: qt.TransportProblem
    amplitude: complex | None
    resistance: float | None


class Direct(Runner):
    """Asks the device's fast path itself. PennyLane's pipeline would take most of the time."""

    def execute(self, circuit, measure, shots=None):
        template = circuit.on(self.problem)
        wires = circuit.output(template)
        known = outcomes(template, wires, 1e-5)
        return known.probabilities if known.wires == wires else known.marginal(wires)


def unitaries(rng, count, k):
    return np.linalg.qr(rng.normal(size=(count, k, k)) + 1j * rng.normal(size=(count, k, k)))[0]


def instance(seed):
    rng = np.random.default_rng(seed)
    connected, k = seed % 4 > 0, int(rng.integers(1, 4))
    n = int(rng.integers(2, 6)) if connected else 4
    edges = [(int(rng.integers(v)), v) for v in range(1, n)] if connected else [(0, 1), (2, 3)]
    edges += [rng.choice(n if connected else 2, 2, replace=False) for _ in range(rng.integers(3))]
    (sources, targets), weights = np.transpose(edges), np.exp(rng.uniform(-0.7, 0.7, len(edges)))
    gauge = unitaries(rng, n, k)
    labels = gauge[targets] @ gauge[sources].conj().swapaxes(1, 2)
    graph = qt.ConnectionGraph.from_arrays(sources, targets, labels, weights)
    incidence = np.eye(n)[sources] - np.eye(n)[targets]
    ends = np.eye(n)[0] - np.eye(n)[-1]
    resistance = ends @ np.linalg.pinv(incidence.T * weights @ incidence) @ ends

    psi_s = random_state(rng, k)
    carried = gauge[-1] @ gauge[0].conj().T @ psi_s
    psi_t = carried if seed % 10 == 1 else random_state(rng, k)
    loose = rng.uniform(1, 3, 2) if seed % 3 else np.ones(2)
    problem = qt.TransportProblem(
        *(graph, 0, n - 1, psi_s, psi_t),
        total_weight=loose[0] * 2 * weights.sum(),
        resistance=loose[1] * (resistance if connected else 3),
    )
    return Instance(problem, *((np.vdot(psi_t, carried), resistance) if connected else (None,) * 2))


@pytest.fixture(scope="module")
def instances():
    return [instance(seed) for seed in range(COUNT)]


def answer(kind, problem, seed, epsilon, **options):
    plan = kind.make(problem, Options(epsilon, CONFIDENCE, **options))
    return plan.run(Direct(problem, "transport.qubit", np.random.default_rng([seed, 1])))


def failures(kind, instances, is_right, **options):
    """The wrong answers. A wrong "connected" counts too, and no answer may be one."""
    wrong = 0
    for seed, each in enumerate(instances):
        epsilon = (0.2, 0.3, 0.4)[seed // 3 % 3]
        found = answer(kind, each.problem, seed, epsilon, **options)
        if each.amplitude is None:
            assert found is None
        else:
            wrong += found is None or not is_right(found, each, epsilon)
    return wrong


def allowed(count):
    """What an algorithm that just keeps its promise exceeds once in a thousand tests."""
    return stats.binom.isf(1e-3, count, 1 - CONFIDENCE)


@pytest.mark.parametrize("method", SUMMARIES)
def test_overlap(method, instances):
    def is_right(found, each, epsilon):
        low, high = found.interval
        assert found.overlap - epsilon - 1e-12 <= low <= high <= found.overlap + epsilon + 1e-12
        return low - 1e-12 <= abs(each.amplitude) ** 2 <= high + 1e-12

    wrong = failures(method_named(method), instances, is_right, method=method)
    print(method, wrong)
    assert wrong <= allowed(0.75 * COUNT)


def test_amplitude(instances):
    def is_right(found, each, epsilon):
        return abs(found - each.amplitude) <= epsilon

    wrong = failures(AmplitudePlan, instances, is_right)
    print("amplitude", wrong)
    assert wrong <= allowed(0.75 * COUNT)


def test_resistance(instances):
    wrong = 0
    for seed, each in enumerate(instances):
        found = answer(ResistancePlan, each.problem, seed, 0.5)
        if found is None or each.resistance is None:
            wrong += found is not each.resistance
        else:
            assert found[1] <= 3 * found[0]
            wrong += not found[0] - 1e-12 <= each.resistance <= found[1] + 1e-12
    print("resistance", wrong)
    assert wrong <= allowed(COUNT)


def test_flatness(instances):
    """Every other graph gets random labels, and is tested at exactly the gap that it has."""
    wrong, totals = np.zeros(2), np.zeros(2)
    for seed, each in enumerate(instances):
        graph = each.problem.graph
        if seed % 2:
            rng = np.random.default_rng(seed)
            graph = graph.with_labels(unitaries(rng, graph.num_edges, graph.dimension))
        gap = np.linalg.eigvalsh(schur_complement(graph, [0]))[-1]
        if 1e-9 < gap < 0.05:
            continue
        flat = bool(gap <= 1e-9)
        problem = qt.TransportProblem(graph, 0, 1, total_weight=each.problem.total_weight)
        wrong[int(flat)] += answer(FlatnessPlan, problem, seed, 0.5, gap=gap + flat) != flat
        totals[int(flat)] += 1
    print("flatness", wrong, totals)
    assert totals.min() > 250
    assert (wrong <= allowed(totals)).all()


def test_generation(instances):
    for each in instances:
        [circuit] = StatePlan.make(each.problem, Options(1e-6, CONFIDENCE)).runs
        template = circuit.on(each.problem)
        missed = outcomes(template, template.registers["herald"], 1e-5).probabilities[0]
        assert missed > 1 - 1e-9 if each.amplitude is None else missed <= 1e-6
