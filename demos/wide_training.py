"""Train the angles inside labels on 16 qubits, by the gradient of the heralded overlap.

Each edge of a triangle carries a layer of trainable gates, and the target is the state of an Ising
chain after a quench. The walker takes the direct edge and the detour in superposition. So the
overlap nears 1 only as both routes learn to make the target, which lightning.qubit then confirms.
"""

import numpy as np
import pennylane as qp
from common import parser, save
from matplotlib.figure import Figure

import qml_transport as qt

CALLS = 4
EDGES = [(0, 1), (1, 2), (0, 2)]
ROUTES = {"detour": [0, 1], "direct edge": [2]}


def layer(angles) -> list[qp.operation.Operator]:
    """Rotations about X, about ZZ between neighbours, and about Z, from three rows of angles."""
    wires = range(angles.shape[1])
    gates = [qp.RX(angles[0, wire], wire) for wire in wires]
    gates += [qp.IsingZZ(angles[1, wire], [wire, wire + 1]) for wire in wires[:-1]]
    return gates + [qp.RZ(angles[2, wire], wire) for wire in wires]


def quench(spins: int) -> list[qp.operation.Operator]:
    """Three Trotter steps of the Ising chain in a transverse field."""
    return 3 * layer(np.outer([0.25, 0.3, 0], np.ones(spins)))


def overlap(angles):
    labels = [qp.prod(*reversed(layer(rows))) for rows in angles]
    graph = qt.ConnectionGraph.from_arrays(*np.transpose(EDGES), labels)
    target = qp.prod(*reversed(quench(angles.shape[-1])))
    problem = qt.TransportProblem(graph, 0, 2, psi_t=target)
    return qt.heralded_overlap(problem, CALLS, device="transport.qubit")


def fidelity(angles: np.ndarray, route: list[int]) -> float:
    """How well the labels along one route make the target, with no walk."""
    spins = angles.shape[-1]
    circuits = [gate for edge in route for gate in layer(angles[edge])], quench(spins)
    tapes = [qp.tape.QuantumScript(gates, [qp.state()]) for gates in circuits]
    return abs(np.vdot(*qp.execute(tapes, qp.device("lightning.qubit", wires=spins)))) ** 2


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    spins, steps = (7, 6) if arguments.quick else (16, 25)
    angles = qp.numpy.array(np.random.default_rng(0).normal(0, 0.1, (len(EDGES), 3, spins)))
    optimizer = qp.AdamOptimizer(0.1, beta1=0.6)
    curves: dict[str, list[float]] = {name: [] for name in ("heralded overlap", *ROUTES)}
    for step in range(steps):
        for name, route in ROUTES.items():
            curves[name].append(fidelity(angles.numpy(), route))
        angles, loss = optimizer.step_and_cost(lambda each: -overlap(each), angles)
        curves["heralded overlap"].append(-float(loss))
        if step % 5 == 0 or step == steps - 1:
            print(f"step {step:2}:", ", ".join(f"{n} {c[-1]:.3f}" for n, c in curves.items()))

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for (name, curve), style in zip(curves.items(), ("-", "--", ":"), strict=True):
        axes.plot(curve, style, label=name)
    axes.set(xlabel="step", ylabel="overlap with the target", title=f"Labels on {spins} qubits")
    axes.legend()
    save(figure, arguments.output)
    return curves


if __name__ == "__main__":
    main()
