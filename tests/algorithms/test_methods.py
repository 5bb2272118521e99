"""The chain, sampling and the further tasks, as a user calls them."""

from functools import partial

import networkx as nx
import numpy as np
import pennylane as qp
import pytest
from scipy import stats

import qml_transport as qt
from qml_transport.algorithms.methods.sampling import SamplingMethod
from tests.black_boxes import boxed, ring_box, ring_problem
from tests.cases import H, random_problem, small_problem

METHODS = ["chain", "sampling"]
slow = pytest.mark.slow


def carried(problem):
    return problem.graph.path_product(problem.s, problem.t) @ problem.psi_s


def check_overlap(method, problem, truth, **options):
    result = qt.estimate_overlap(problem, 0.15, 0.99, seed=0, method=method, **options)
    overlap = min(abs(np.vdot(problem.psi_t, truth)) ** 2, 1)
    assert result.interval[0] <= overlap <= result.interval[1]
    return result


def check_amplitude(problem, truth, **options):
    result = qt.estimate_amplitude(problem, epsilon=0.05, confidence=0.99, seed=0, **options)
    assert abs(result.value - np.vdot(problem.psi_t, truth)) <= 0.05
    return result


def check_state(problem, truth, **options):
    result = qt.generate_state(problem, 1e-4, **options)
    assert 1 - np.vdot(truth, result.density_matrix @ truth).real - 1e-12 <= result.error <= 1e-4
    return result


CHECKS = {name: partial(check_overlap, name) for name in METHODS}
CHECKS |= {"amplitude": check_amplitude, "state": check_state}
every_check = pytest.mark.parametrize("check", CHECKS.values(), ids=CHECKS)


def star():
    graph = qt.ConnectionGraph.from_gauge(nx.star_graph(3), qt.examples.random_su2(4, seed=1))
    return qt.TransportProblem(graph, 1, 2)


def rounded(decimals):
    exact = random_problem(0, n=5, extra_edges=3)
    graph = exact.graph.with_labels(exact.graph.matrices.round(decimals))
    return qt.TransportProblem(graph, 0, 4, exact.psi_s, exact.psi_t), carried(exact)


def wide_square(twist=0.0):
    """A 4-cycle with labels on 11 qubits, and the state that it carries from 0 to 2."""
    wires = range(11)
    first = qp.prod(*(qp.RY(0.05 * (wire + 1), wire) for wire in wires), qp.CNOT([0, 10]))
    second = qp.prod(*(qp.IsingZZ(0.1, [wire, wire + 1]) for wire in wires[:-1]), qp.RX(0.5, 3))
    labels = [first, second, qp.RY(twist, 5) @ qp.X(2), second @ first @ qp.X(2)]
    graph = qt.ConnectionGraph.from_arrays([0, 1, 0, 3], [1, 2, 3, 2], labels)
    tape = qp.tape.QuantumScript([*first.decomposition(), *second.decomposition()], [qp.state()])
    [state] = qp.execute([tape], qp.device("default.qubit", wires=wires))
    return qt.TransportProblem(graph, 0, 2), state


@every_check
@pytest.mark.parametrize("k", [1, 3])
def test_weighted_multigraphs(check, k):
    problem = random_problem(k, n=5, k=k, extra_edges=3)
    check(problem, carried(problem))


@every_check
def test_a_black_box(check):
    check(ring_box(), carried(ring_problem()))


@slow
@every_check
@pytest.mark.parametrize("wrap", [lambda problem: problem, partial(boxed, weights=False)])
def test_reweighting(check, wrap):
    problem = small_problem("flat triangle")
    result = check(wrap(problem), carried(problem), reweight="metropolis")
    assert (result.parameters.total_weight, result.parameters.resistance) == (6, 18)


@slow
@every_check
def test_labels_typed_to_six_decimals(check):
    check(*rounded(6))


@every_check
def test_equal_terminals_need_no_walk(check):
    problem = qt.TransportProblem(small_problem("path").graph, 1, 1, [0.8, 0.6j], [0.6j, 0.8j])
    assert check(problem, problem.psi_s).queries["O_G"] == 0


@every_check
def test_a_frustrated_graph_is_refused(check):
    with pytest.raises(qt.NotFlatError):
        check(small_problem("frustrated triangle"), None)


@slow
@pytest.mark.parametrize("name", [*METHODS, "amplitude"])
def test_wide_labels(name):
    CHECKS[name](*wide_square())


@slow
def test_a_wide_state_is_measured_after_its_template():
    problem, truth = wide_square()
    result = qt.generate_state(problem)
    assert result.density_matrix is None
    tape = qp.tape.QuantumScript(
        [result.template], [qp.probs(result.template.registers["internal"])]
    )
    [found] = qp.execute([tape], qp.device("transport.qubit"))
    np.testing.assert_allclose(found, abs(truth) ** 2, rtol=0, atol=1e-8)


@slow
def test_flatness_and_resistance_with_wide_labels():
    flat, twisted = wide_square()[0], wide_square(twist=2.0)[0]
    gap = abs(1 - np.exp(1j)) ** 2 / 4
    assert [qt.decide_flatness(p, gap, seed=0, share=1).flat for p in (flat, twisted)] == [1, 0]
    assert qt.estimate_resistance(flat, seed=0).value == pytest.approx(1, rel=0.25)
    with pytest.raises(qt.TooLargeError, match="larger share"):
        qt.decide_flatness(flat, gap)


def test_disconnected_terminals():
    problem = small_problem("two parts")
    for method in METHODS:
        result = qt.estimate_overlap(problem, 0.3, seed=0, method=method)
        assert (result.connected, result.overlap) == (False, None)
    assert qt.estimate_amplitude(problem, seed=0).value is None
    assert qt.estimate_resistance(problem, seed=0).value is None
    with pytest.raises(qt.TransportError, match="did not arrive"):
        qt.generate_state(problem)


@slow
def test_the_chain_on_karate_takes_few_calls():
    problem = qt.examples.karate()
    results = [qt.estimate_overlap(problem, seed=seed, method="chain") for seed in range(30)]
    calls = [result.queries["O_G"] for result in results]
    assert results[0].parameters.calls < np.mean(calls) < 2200
    assert qt.estimate_resources(problem, method="chain").queries["O_G"] < 3600
    assert sum(abs(each.overlap - problem.classical_overlap()) > 0.05 for each in results) <= 5


@slow
def test_the_chain_on_stock_default_qubit():
    problem = qt.TransportProblem(qt.ConnectionGraph(nx.path_graph(2), {(0, 1): H}), 0, 1)
    stock, ours = (
        qt.estimate_overlap(problem, 0.25, 0.99, seed=0, method="chain", device=device)
        for device in ("default.qubit", "transport.qubit")
    )
    assert stock.overlap == ours.overlap == pytest.approx(0.5, abs=0.25)
    assert stock.distribution == pytest.approx(ours.distribution, rel=0, abs=1e-9)


@pytest.mark.parametrize(
    "device",
    ["transport.qubit", *(pytest.param(d, marks=slow) for d in ("lightning.qubit", "qiskit.aer"))],
)
def test_sampling_on_a_star_has_eight_wires_and_an_exact_interval(device):
    if device == "qiskit.aer":
        pytest.importorskip("pennylane_qiskit")
    result = qt.estimate_overlap(star(), 0.1, 0.99, seed=0, method="sampling", device=device)
    assert result.num_wires == 8
    assert result.interval[0] <= star().classical_overlap() <= result.interval[1]
    least = result.parameters.repetitions
    trials = (n for n in range(least, 2 * least) if abs(n * result.overlap % 1 - 0.5) > 0.5 - 1e-9)
    exact = (stats.binomtest(round(n * result.overlap), n).proportion_ci(0.9902) for n in trials)
    assert any(result.interval == pytest.approx(tuple(each), rel=1e-8) for each in exact)


@pytest.mark.parametrize("reweight", [None, pytest.param("metropolis", marks=slow)])
def test_sampling_reports_the_calls_of_every_circuit_that_ran(reweight, monkeypatch):
    run = partial(qt.estimate_overlap, star(), 0.3, seed=0, method="sampling", reweight=reweight)
    reported = run().queries
    monkeypatch.setattr(SamplingMethod, "merged", lambda _, runs: runs)
    assert reported == run().queries


def test_karate_gives_its_state_to_1e_8_in_a_few_hundred_calls():
    problem = qt.examples.karate()
    result, truth = qt.generate_state(problem, 1e-8), carried(problem)
    np.testing.assert_allclose(
        result.density_matrix, np.outer(truth, truth.conj()), rtol=0, atol=1e-8
    )
    assert result.queries["O_G"] < 300


def test_a_state_is_no_better_than_its_labels():
    with pytest.raises(qt.NotFlatError, match="not flat enough"):
        qt.generate_state(rounded(6)[0], 1e-12)


def test_the_resistance_of_a_black_box_costs_the_same_under_any_bound():
    near, far = (qt.estimate_resistance(ring_box(resistance=r), seed=0) for r in (2, 1e15))
    assert near.queries == far.queries
    assert far.interval[0] <= 1 <= far.interval[1]
    assert far.value == pytest.approx(1, rel=0.25)


def test_the_resistance_of_the_metropolis_hastings_graph():
    result = qt.estimate_resistance(small_problem("path"), seed=0, reweight="metropolis")
    assert result.value == pytest.approx((1 + 2) + (2 + 1), rel=0.25)


@pytest.mark.parametrize("wrap", [lambda problem: problem, boxed])
def test_flatness_notices_a_twist_that_psi_s_does_not_feel(wrap):
    def verdict(angle):
        labels = [np.eye(3), np.eye(3), np.diag([1, 1, np.exp(1j * angle)])]
        problem = qt.TransportProblem(
            qt.ConnectionGraph.from_arrays([0, 1, 2], [1, 2, 0], labels), 0, 1
        )
        return qt.decide_flatness(
            wrap(problem), abs(1 - np.exp(0.5j)) ** 2 / 3, 0.9999, seed=0
        ).flat

    assert (verdict(0), verdict(0.5)) == (True, False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(qt.estimate_overlap, method="chain", calibration="paper"), "no constants"),
        (partial(qt.estimate_overlap, method="sampling", calibration="paper"), "no constants"),
        (partial(qt.estimate_overlap, method="chain", confidence=1 - 1e-13), "cannot certify"),
        (partial(qt.estimate_overlap, method="chain", epsilon=1e-9), "larger epsilon"),
        (partial(qt.estimate_overlap, method="sampling", epsilon=1e-12), "larger epsilon"),
        (partial(qt.estimate_amplitude, epsilon=0), "epsilon must be"),
        (partial(qt.generate_state, error=1), "error must be"),
        (partial(qt.decide_flatness, gap=0), "gap must be"),
        (partial(qt.decide_flatness, gap=1, share=2), "share must be"),
        (partial(qt.WalkSampling, steps=-1), "steps must be"),
        (partial(qt.ChainEstimation, copies=0, calls=4, epsilon=0.1), "copies must be"),
        (partial(qt.ChainEstimation, copies=2, calls=4, epsilon=0.1, offset=1), "offset must be"),
        (partial(qt.FixedPointGeneration, calls=9, uses=2), "uses must be odd"),
        (partial(qt.FixedPointGeneration, calls=2, uses=3), "promises no arrival"),
        (partial(qt.FlatnessTest, resolution=4, basis_state=2), "below k = 2"),
    ],
)
def test_bad_options(call, message):
    with pytest.raises(qt.TransportError, match=message):
        call(small_problem("path"))
