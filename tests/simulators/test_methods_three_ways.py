"""The circuits that the paper lacks: gates, the kernel and the response agree, on any labels."""

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.simulators import fast_paths  # noqa: F401
from qml_transport.simulators.outcomes import outcomes
from tests.black_boxes import boxed
from tests.cases import BOUNDARY_WEIGHT, random_problem, small_problem
from tests.simulators.test_three_ways import GATES, KERNEL, RESPONSE, probabilities

# From an independent model. After A_32 on a chain of two copies: P(arrived) with no reflection,
# P(arrived) with one, and P(arrived and psi_s) with one. Last, P(arrived) after U_AB^7.
EXPECTED = {
    "path": (0.830298348808, 0.830298348808, 0.765202958262, 0.012246551342),
    "flat triangle": (0.845375969623, 0.845375969623, 0.779098493605, 0.088572569606),
    "frustrated triangle": (0.663863260446, 0.063839220402, 0.053483917662, 0.083035946366),
}

BUILDERS = {
    "sampling": (lambda p, n, w: qt.WalkSampling(p, n, w), "herald", "match"),
    "chain": (
        lambda p, n, w: qt.ChainEstimation(p, 1 + n % 3, n + 4, 0.3, w, offset=0.37),
        "herald",
        "estimate",
    ),
    "real part": (lambda p, n, w: qt.AmplitudeTest(p, n, w), "test", "herald"),
    "imaginary part": (lambda p, n, w: qt.AmplitudeTest(p, n, w, imaginary=True), "test", "herald"),
    "generation": (lambda p, n, w: qt.FixedPointGeneration(p, 7, 3 + 2 * (n % 2)), "herald"),
    "resistance": (lambda p, n, w: qt.ResistanceTest(p, 4 << n % 2, w), "herald"),
    "flatness": (lambda p, n, w: qt.FlatnessTest(p, 8, w), "herald"),
    "flatness from a basis state": (
        lambda p, n, w: qt.FlatnessTest(p, 4, w, basis_state=p.dimension - 1),
        "herald",
    ),
}


def case(name, seed):
    """A template on labels that are not flat, with k = 1, 2 or 3, and its output registers."""
    build, *registers = BUILDERS[name]
    problem = random_problem(seed, n=2 + seed % 2, k=1 + seed % 3, extra_edges=1, flat=False)
    return build(problem, 3 + seed, 0.7 + seed / 3), registers


def by_response(template, registers, tolerance=1e-5):
    """The outcomes from the fast path itself, so that a state vector cannot stand in."""
    wires = qp.wires.Wires.all_wires([template.registers[name] for name in registers])
    return outcomes(template, wires, tolerance).marginal(wires)


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


@pytest.mark.parametrize("seed", [1, *slow(0, 2, 3)])
@pytest.mark.parametrize("name", BUILDERS)
def test_the_kernel_and_the_response(name, seed):
    template, registers = case(name, seed)
    expected = probabilities(template, KERNEL, *registers)
    assert 1e-4 < expected.max() < 1 - 1e-4
    np.testing.assert_allclose(by_response(template, registers), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("seed", slow(1, 2))
@pytest.mark.parametrize("name", BUILDERS)
def test_the_gates_and_the_response(name, seed):
    template, registers = case(name, seed)
    expected, found = (probabilities(template, each, *registers) for each in (GATES, RESPONSE))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", BUILDERS)
def test_a_black_box_is_the_same_circuit(name):
    build, *registers = BUILDERS[name]
    problem = small_problem("frustrated triangle")
    expected, found = (by_response(build(p, 5, 1.5), registers) for p in (problem, boxed(problem)))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("device", [*slow(GATES), KERNEL, RESPONSE])
@pytest.mark.parametrize("name", EXPECTED)
def test_sampling_matches_the_independent_model(name, device):
    template = qt.WalkSampling(small_problem(name), 7, BOUNDARY_WEIGHT)
    assert probabilities(template, device, "herald")[1] == pytest.approx(
        EXPECTED[name][3], rel=0, abs=1e-11
    )


@pytest.mark.parametrize("name", EXPECTED)
def test_the_chain_matches_the_independent_model(name):
    chain = qt.ChainTransducer(small_problem(name), 2, BOUNDARY_WEIGHT)
    active, copy, _, _, _, flag, internal, _ = chain.registers.values()
    start = [qp.H(active[-1]), qp.X(copy[-1]), qp.X(flag)]
    wires = active[-1:] + copy + flag + internal
    tape = qp.tape.QuantumScript([*start, qt.Conversion(chain, 32)], [qp.probs(wires)])
    plain, reflected = 2 * qp.execute([tape], qp.device(KERNEL))[0].reshape(2, 4, 2, 2)[:, 0, 1]
    found = plain.sum(), reflected.sum(), reflected[0]
    np.testing.assert_allclose(found, EXPECTED[name][:3], rtol=0, atol=1e-11)


@pytest.mark.parametrize("copies", [1, 2, 5, *slow(4, 7, 8)])
def test_the_chain_on_flat_labels_by_either_route(copies):
    problem = random_problem(copies, n=2, extra_edges=1)
    template = qt.ChainEstimation(problem, copies, 6 * copies, 0.2, 1.3, offset=0.8)
    expected = probabilities(template, KERNEL, "herald", "estimate")
    for tolerance in (0, 1e-9):
        found = by_response(template, ["herald", "estimate"], tolerance)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 + tolerance)


def test_gates_may_follow_a_generated_state():
    template = qt.FixedPointGeneration(random_problem(1, n=3, k=3, flat=False), 9, 3)
    [herald], internal = template.registers["herald"], template.registers["internal"]
    gates = [template, qp.CNOT([internal[0], "other"]), qp.CRY(0.4, [herald, internal[1]])]
    tape = qp.tape.QuantumScript(gates, [qp.density_matrix([herald, *internal, "other"])])
    expected, found = (qp.execute([tape], qp.device(each))[0] for each in (KERNEL, RESPONSE))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def test_a_gradient_takes_the_state_vector():
    def arrival(angle):
        labels = [qp.RY(angle, 0), qp.H(0)]
        problem = qt.TransportProblem(qt.ConnectionGraph.from_arrays([0, 0], [1, 1], labels), 0, 1)
        template = qt.WalkSampling(problem, 3, 1.0)
        tape = qp.tape.QuantumScript([template], [qp.probs(template.registers["match"])])
        return qp.execute([tape], qp.device(RESPONSE), diff_method="backprop")[0][1]

    slope = (arrival(0.7 + 1e-5) - arrival(0.7 - 1e-5)) / 2e-5
    assert abs(slope) > 0.01
    assert qp.grad(arrival)(qp.numpy.array(0.7)) == pytest.approx(slope, rel=0, abs=1e-8)
