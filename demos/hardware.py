"""The sampling method on a 4-cycle, on Qiskit Aer with the noise of a superconducting device.

Circuits are compiled to CZ, SX, X and RZ, with any two qubits coupled. At a two-qubit error rate of
0.3%, a CZ takes 68 ns and the other gates 32 ns at a tenth of that error, T1 is 250 us, T2 is
150 us, and 1% of readouts are wrong. All errors and decay rates are scaled together.

Noise scatters the walker and its state, so that false arrivals pull the estimate to about 1/2.
This needs `pip install pennylane-qiskit`.
"""

from typing import Any

import networkx as nx
import numpy as np
import pennylane as qp
from common import parser, save
from matplotlib.figure import Figure
from scipy.stats import binomtest

import qml_transport as qt

TYPICAL_ERROR = 3e-3
T1, T2 = 250e-6, 150e-6


def noise_model(error: float) -> Any:
    """Depolarisation, relaxation during gates and readout errors, for a two-qubit error rate."""
    from qiskit.quantum_info import average_gate_fidelity
    from qiskit_aer import noise

    def gate_noise(qubits: int, seconds: float, infidelity: float) -> Any:
        decay = noise.thermal_relaxation_error(T1, T2, seconds * error / TYPICAL_ERROR)
        decay = decay.tensor(decay) if qubits == 2 else decay
        # Depolarisation makes up what relaxation leaves of the average gate infidelity.
        rest = infidelity - (1 - average_gate_fidelity(decay))
        return noise.depolarizing_error(rest / (1 - 2.0**-qubits), qubits).compose(decay)

    model = noise.NoiseModel(basis_gates=["cz", "sx", "x", "rz"])
    model.add_all_qubit_quantum_error(gate_noise(2, 68e-9, error), "cz")
    model.add_all_qubit_quantum_error(gate_noise(1, 32e-9, error / 10), ["sx", "x"])
    wrong = 0.01 * error / TYPICAL_ERROR
    model.add_all_qubit_readout_error([[1 - wrong, wrong], [wrong, 1 - wrong]])
    return model


def circuits(problem: qt.TransportProblem, runs: int) -> list[qp.tape.QuantumScript]:
    """The method's runs: each walks |i - j| steps, for random i and j below K."""
    chosen = qt.estimate_resources(problem, method="sampling").parameters
    first, second = np.random.default_rng(0).integers(chosen.calls, size=(2, runs))
    tapes = []
    for steps, shots in zip(*np.unique(abs(first - second), return_counts=True), strict=True):
        walk = qt.WalkSampling(problem, steps, chosen.boundary_weight)
        outputs = qp.sample(wires=walk.registers["herald"] + walk.registers["match"])
        tapes.append(qp.tape.QuantumScript([walk], [outputs], shots=int(shots)))
    return tapes


def measure(tapes: list[qp.tape.QuantumScript], error: float) -> tuple[int, int]:
    """How many runs arrive, and how many of those match."""
    results = []
    for seed, tape in enumerate(tapes):
        options = {"seed_simulator": seed, "seed_transpiler": 0, "method": "density_matrix"}
        noise = {"noise_model": noise_model(error)} if error else {}
        device = qp.device("qiskit.aer", wires=tape.num_wires, **options, **noise)
        results.append(np.reshape(qp.execute([tape], device)[0], (-1, 2)))
    herald, match = np.concatenate(results).T
    return int(herald.sum()), int((herald * match).sum())


def main(argv: list[str] | None = None) -> dict:
    options = parser(__file__, __doc__)
    arguments = options.parse_args(argv)
    if "qiskit.aer" not in qp.plugin_devices:
        options.exit(
            1, "This demo needs Qiskit Aer; install it with `pip install pennylane-qiskit`.\n"
        )
    graph = nx.path_graph(2) if arguments.quick else nx.cycle_graph(4)
    gauge = qt.examples.random_su2(len(graph), seed=0)
    target = len(graph) // 2
    states = gauge[0][:, 0], gauge[target] @ np.sqrt([0.9, 0.1])
    problem = qt.TransportProblem(qt.ConnectionGraph.from_gauge(graph, gauge), 0, target, *states)

    runs = 8000
    errors = np.array([0, 3e-2] if arguments.quick else [0, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2])
    tapes = circuits(problem, runs)
    arrived, matched = np.transpose([measure(tapes, error) for error in errors])
    overlaps, rates = matched / arrived, arrived / runs
    intervals = np.array(
        [binomtest(*each).proportion_ci() for each in zip(matched, arrived, strict=True)]
    )
    exact = problem.classical_overlap()
    gates = sum(qt.count_gates(t.operations).two_qubit_gates * t.shots.total_shots for t in tapes)
    print(
        f"Exact overlap {exact:.3f}; {runs} runs of {gates / runs:.0f} two-qubit gates on average"
    )
    for error, rate, overlap in zip(errors, rates, overlaps, strict=True):
        print(f"error rate {error:.0e}: {rate:.1%} arrive, overlap {overlap:.3f}")

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    left.axhline(exact, color="gray", label="exact overlap")
    left.axhline(0.5, color="gray", linestyle=":", label="a random state")
    left.errorbar(errors, overlaps, abs(intervals.T - overlaps), fmt="o-", label="estimate, 95%")
    right.axhline(rates[0], color="gray", label="without noise")
    right.plot(errors, rates, "s-", label="with noise")
    for ax, name in ((left, "overlap"), (right, "share of runs that arrive")):
        ax.set_xscale("symlog", linthresh=1e-4, linscale=0.5)
        ax.set(xlabel="two-qubit error rate", ylabel=name)
        ax.legend(frameon=False)
    save(figure, arguments.output)
    return {"errors": errors, "overlaps": overlaps, "intervals": intervals, "arrival": rates}


if __name__ == "__main__":
    main()
