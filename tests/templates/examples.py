"""One small instance of every template, and ways to run them."""

import networkx as nx
import numpy as np
import pennylane as qp

import qml_transport as qt
from qml_transport.circuits.template import Template
from qml_transport.templates.amplitude_estimation import DirectEstimation
from qml_transport.templates.hadamard_test import DirectAmplitudeTest
from qml_transport.templates.sampling import DirectSampling
from tests.cases import random_problem, random_state

STANDARD_GATES = {
    *("PauliX", "PauliZ", "Hadamard", "CZ", "CNOT", "Toffoli", "MultiControlledX"),
    *("RY", "RZ", "PhaseShift", "GlobalPhase"),
}


def one_edge(label=None):
    label = qp.RX(0.7, 0) @ qp.T(0) if label is None else label
    graph = qt.ConnectionGraph(nx.path_graph(2), {(0, 1): label})
    return qt.TransportProblem(graph, 0, 1, [0.8, 0.6j], qp.RY(0.4, 0))


def rough():
    return random_problem(0, n=3, extra_edges=1, flat=False)


def own_transducer():
    return qt.Transducer.from_operator(qp.CRY(0.9, [1, 0]) @ qp.RX(0.4, 1), public={0: 0})


BUILDERS = {
    "O_G": lambda: qt.GraphOracle(rough()),
    "O_G with operators": lambda: qt.GraphOracle(one_edge()),
    "O_w": lambda: qt.WeightOracle(rough()),
    "O_s": lambda: qt.SourceOracle(random_problem(1, n=2, k=5)),
    "O_t": lambda: qt.TargetOracle(rough()),
    "R_A": lambda: qt.EdgeReflection(rough()),
    "R_B": lambda: qt.StarReflection(rough()),
    "U_AB": lambda: qt.WalkTransducer(rough(), 1.5),
    "S_O": lambda: qt.ReflectionTransducer(one_edge()),
    "S_fin": lambda: qt.OverlapTransducer(one_edge(), 2),
    "own": own_transducer,
    "sequence": lambda: qt.SequentialTransducer([own_transducer(), qp.S(1), own_transducer()]),
    "S_M": lambda: qt.EstimationTransducer(own_transducer(), {1: 1}, 4),
    "A_K": lambda: qt.Conversion(own_transducer(), 3),
    "generation": lambda: qt.StateGeneration(one_edge(), 3),
    "connectivity": lambda: qt.ConnectivityTest(one_edge(), 2),
    "heralded": lambda: qt.HeraldedTransport(one_edge(), 2),
    "heralded estimation": lambda: qt.HeraldedEstimation(one_edge(), 2, 2),
    "direct estimation": lambda: DirectEstimation(rough(), 4),
    "overlap estimation": lambda: qt.OverlapEstimation(one_edge(), 2, 2),
}

FURTHER_BUILDERS = {
    "U_chain": lambda: qt.ChainTransducer(one_edge(), 1),
    "chain": lambda: qt.ChainEstimation(one_edge(), 1, 2, 0.3, offset=0.4),
    "sampling": lambda: qt.WalkSampling(one_edge(), 3),
    "direct sampling": lambda: DirectSampling(rough()),
    "amplitude": lambda: qt.AmplitudeTest(one_edge(), 2, imaginary=True),
    "direct amplitude": lambda: DirectAmplitudeTest(rough()),
    "fixed point": lambda: qt.FixedPointGeneration(one_edge(), 2, 3),
    "resistance": lambda: qt.ResistanceTest(one_edge(), 4),
    "flatness": lambda: qt.FlatnessTest(one_edge(), 4, basis_state=1),
}


def assert_valid(template):
    """PennyLane's own checks of an operator.

    They multiply out each decomposition rule on up to five more wires, which takes minutes for a
    wide template. There the rules are compared with the template on a random state instead.
    """
    is_wide = len(template.wires) > 4
    qp.ops.functions.assert_valid(template, skip_decomp_matrix_check=is_wide)
    if not is_wide:
        return
    name, matrix = type(template).__name__, template.sparse_matrix()
    wires = ["control", *template.wires]
    state = random_state(np.random.default_rng(0), 2 ** len(wires))
    off, on = state.reshape(2, -1)
    cases = [
        (name, template, [matrix @ off, matrix @ on]),
        (f"C({name})", qp.ops.Controlled(template, ["control"], [0]), [matrix @ off, on]),
        (f"Pow({name})", qp.ops.Pow(template, 2), [matrix @ (matrix @ x) for x in (off, on)]),
    ]
    for key, operator, expected in cases:
        [rule] = qp.list_decomps(key)
        record = qp.tape.make_qscript(rule)
        tape = record(*operator.data, wires=operator.wires, **operator.hyperparameters)
        found = evolve(tape.operations, state, wires)
        np.testing.assert_allclose(found, np.ravel(expected), rtol=0, atol=1e-10)


def gates_of(operator):
    """The full decomposition of a template, by its own ``decomposition`` alone."""
    if not isinstance(operator, Template):
        return [operator]
    return [gate for inner in operator.decomposition() for gate in gates_of(inner)]


def evolve(operators, state, wires, device="default.qubit"):
    """The state after some operators."""
    tape = qp.tape.QuantumScript([qp.StatePrep(state, wires), *operators], [qp.state()])
    return np.asarray(qp.execute([tape], qp.device(device, wires=wires))[0])
