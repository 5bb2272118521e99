"""Labels on 20 qubits beside lightning.qubit, their gradients, and black boxes at both extremes.

Run as ``python benchmarks/wide.py PART``, for the parts ``labels``, ``gradients``, ``memory`` and
``boxes``. ``gradients`` takes an interface as a further argument: autograd, torch or jax.
Times are CPU seconds, so run it on one thread.
"""

import resource
import sys
import time
import tracemalloc
from collections.abc import Callable
from unittest import mock

import networkx as nx
import numpy as np
import pennylane as qp
from timing import print_table

import qml_transport as qt
from qml_transport.graphs.labels.lightning import Simulator

QUBITS = 20


def gates(angles) -> list[qp.operation.Operator]:
    """For each row of angles, an RY on every wire and then a chain of CNOTs."""
    wires = range(angles.shape[1])
    return [
        gate
        for row in angles
        for gate in [qp.RY(row[w], w) for w in wires] + [qp.CNOT([w, w + 1]) for w in wires[:-1]]
    ]


def angles_for(count: int, qubits: int = QUBITS, layers: int = 3) -> np.ndarray:
    return np.random.default_rng(0).uniform(-0.1, 0.1, (count, layers, qubits))


def ring(angles, flat: bool) -> qt.TransportProblem:
    """A cycle, with a circuit for each vertex as its gauge, or one for each edge as its label."""
    cycle, circuits = nx.cycle_graph(len(angles)), [qp.prod(*gates(a)[::-1]) for a in angles]
    if flat:
        graph = qt.ConnectionGraph.from_gauge(cycle, circuits)
    else:
        graph = qt.ConnectionGraph(cycle, dict(zip(cycle.edges, circuits, strict=True)))
    return qt.TransportProblem(graph, 0, len(angles) // 2)


def overlap(problem: qt.Problem, calls: int):
    return qt.heralded_overlap(problem, calls, device="transport.qubit")


def timed(run: Callable[[], object]) -> float:
    start = time.process_time()
    run()
    return time.process_time() - start


def beside_lightning(name: str, run: Callable[[], object]) -> list:
    """A run, and as many of the same gates in one circuit on the device: the best of two turns."""
    counts, original = [], Simulator.run

    def counting(self, some, inverse=False):
        counts.append(len(some))
        original(self, some, inverse)

    with mock.patch.object(Simulator, "run", counting):
        ours = timed(run)
    once = gates(angles_for(1)[0])
    tape = qp.tape.QuantumScript(once * round(sum(counts) / len(once)), [qp.expval(qp.Z(0))])
    device = qp.device("lightning.qubit", wires=QUBITS)
    direct = timed(lambda: device.execute(tape))
    ours, direct = min(ours, timed(run)), min(direct, timed(lambda: device.execute(tape)))
    return [name, sum(map(bool, counts)), sum(counts), ours, ours / direct]


def labels() -> None:
    angles = angles_for(6)
    qt.estimate_overlap(ring(angles_for(6, 8), True), seed=0)
    runs = {
        "estimate_overlap, flat": lambda: qt.estimate_overlap(ring(angles, True), seed=0),
        "heralded_overlap, flat, K = 64": lambda: overlap(ring(angles, True), 64),
        "heralded_overlap, not flat, K = 8": lambda: overlap(ring(angles, False), 8),
    }
    header = ["run on a hexagon", "labels applied", "gates", "s", "over lightning.qubit"]
    print_table(header, [beside_lightning(*each) for each in runs.items()])
    flat = ring(angles, True).graph
    twisted = flat.with_labels([qp.RY(0.2, 7) @ flat.labels[0], *flat.labels[1:]])
    counting = timed(lambda: qt.estimate_resources(ring(angles, True)))
    print_table(
        ["estimate_resources s", "finding a twisted cycle s"],
        [[counting, timed(lambda: twisted.violating_cycle().vertices)]],
    )


def gradient(function: Callable, angles: np.ndarray, interface: str = "autograd") -> None:
    if interface == "torch":
        import torch

        function(torch.tensor(angles, requires_grad=True)).backward()
    elif interface == "jax":
        import jax

        jax.config.update("jax_enable_x64", True)
        jax.grad(function)(angles).block_until_ready()
    else:
        qp.grad(function, 0)(angles)


def gradients(interface: str = "autograd") -> None:
    rows, angles = [], angles_for(6)
    for flat, calls in ((True, 64), (False, 8)):

        def function(values, flat=flat, calls=calls):
            return overlap(ring(values, flat), calls)

        gradient(function, angles_for(6, 7), interface)
        forward = timed(lambda: function(angles))
        both = timed(lambda: gradient(function, angles, interface))
        rows.append([interface, flat, calls, forward, both / forward])
    print_table(["interface", "flat", "K", "forward s", "gradient / forward"], rows)


def memory(qubits: int = 16) -> None:
    """NumPy's peak, which leaves out the one state in lightning's own register."""

    def peak(vertices: int, flat: bool, calls: int, traced: bool) -> list:
        def function(values):
            return overlap(ring(values, flat), calls)

        run = (lambda values: gradient(function, values)) if traced else function
        run(angles_for(6, 7, layers=1))
        tracemalloc.start()
        run(angles_for(vertices, qubits, layers=1))
        states = tracemalloc.get_traced_memory()[1] / (16 * 2**qubits)
        tracemalloc.stop()
        return [vertices, flat, calls, traced, states]

    rows = [peak(vertices, True, 64, False) for vertices in (6, 60)]
    rows += [peak(6, False, calls, traced) for traced in (False, True) for calls in (16, 256)]
    print_table(["vertices", "flat", "K", "gradient", "peak, in states"], rows)


def square() -> qt.BlackBoxProblem:
    """The 4-cycle as a cube of two bits, with a gauge of 20-qubit circuits."""

    def gauge(vertex, internal):
        for u, angles in enumerate(angles_for(4)):
            with qp.QueuingManager.stop_recording():
                circuit = qp.prod(*gates(angles)[::-1]).map_wires(dict(enumerate(internal)))
            qp.ctrl(circuit, vertex, [u >> 1, u & 1])

    def graph_oracle(vertex, index, internal):
        qp.adjoint(gauge)(vertex, internal)
        qp.ctrl(qp.X(vertex[0]), index, [0])
        qp.CNOT([*index, vertex[1]])
        gauge(vertex, internal)

    return cube(2, graph_oracle, 2**QUBITS, resistance=1)


def hypercube(bits: int = 18) -> qt.BlackBoxProblem:
    """Setting any bit turns one qubit by RY(0.1), so the overlap is cos(0.05 bits)^2."""

    def graph_oracle(vertex, index, internal):
        for i, bit in enumerate(vertex):
            chosen = [int(digit) for digit in f"{i:0{len(index)}b}"]
            qp.ctrl(qp.RY(0.1, internal), [*index, bit], [*chosen, 0])
            qp.ctrl(qp.RY(-0.1, internal), [*index, bit], [*chosen, 1])
            qp.ctrl(qp.X(bit), index, chosen)

    return cube(bits, graph_oracle, 2, resistance=2.2 / bits)


def cube(
    bits: int, graph_oracle: Callable, dimension: int, resistance: float
) -> qt.BlackBoxProblem:
    def weight_oracle(vertex, index):
        qp.StatePrep((np.arange(2 ** len(index)) < bits) / bits**0.5, index)

    sizes = {"num_vertices": 2**bits, "max_degree": bits, "dimension": dimension}
    known = {
        "terminal_weights": (bits, bits),
        "total_weight": bits * 2**bits,
        "resistance": resistance,
    }
    return qt.BlackBoxProblem(graph_oracle, weight_oracle, s=0, t=2**bits - 1, **sizes, **known)


def boxes() -> None:
    rows = []
    for name, build in (("4 vertices, k = 2^20", square), ("2^18 vertices, k = 2", hypercube)):
        start = time.process_time()
        (box := build()).explicit()
        written = time.process_time() - start
        estimate = qt.estimate_overlap(box, seed=0).overlap
        total, peak = (
            time.process_time() - start,
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        )
        rows.append(
            [name, written, total, peak / 2**20, estimate, box.explicit().classical_overlap()]
        )
    print_table(["black box", "running the oracles s", "in all s", "GiB", "estimate", "true"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (labels, gradients, memory, boxes)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
