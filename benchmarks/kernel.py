"""The kernel on stock default.qubit: against gates on lightning.qubit, and the cost of a gradient.

Run as ``python benchmarks/kernel.py``.
"""

import time
import tracemalloc

import networkx as nx
import pennylane as qp
from timing import best_times, print_table

import qml_transport as qt


def flat_problem(graph: nx.Graph, t: int) -> qt.TransportProblem:
    gauge = qt.examples.random_su2(len(graph), seed=0)
    return qt.TransportProblem(qt.ConnectionGraph.from_gauge(graph, gauge), 0, t)


SQUARE = flat_problem(nx.cycle_graph(4), 2)
CUBE = flat_problem(nx.convert_node_labels_to_integers(nx.hypercube_graph(3)), 7)


def estimation(problem: qt.TransportProblem, resolution: int, calls: int, device: str):
    @qp.qnode(qp.device(device))
    def circuit():
        return qp.probs(qt.OverlapEstimation(problem, resolution, calls).registers["estimate"])

    return circuit()


def against_gates(resolution: int, calls: int) -> list[object]:
    """Lightning runs two and then four of the K calls, at full width. The difference is scaled."""
    template = qt.OverlapEstimation(SQUARE, resolution, calls)
    parts = template.decomposition()
    starts = [i for i, part in enumerate(parts) if isinstance(part, qt.OverlapTransducer)]

    def first(count: int) -> None:
        measurement = qp.probs(template.registers["estimate"])
        tape = qp.tape.QuantumScript(parts[: starts[count]], [measurement])
        qp.execute([tape], qp.device("lightning.qubit", wires=template.wires))

    ours, two, four = best_times(
        lambda: estimation(SQUARE, resolution, calls, "default.qubit"),
        lambda: first(2),
        lambda: first(4),
        repeats=3,
    )
    theirs = (four - two) / 2 * calls
    return [resolution, calls, len(template.wires), ours, theirs, theirs / ours]


def gradient_cost(name: str, calls: int) -> list[object]:
    """The peak memory is in state vectors, which themselves grow with the counter."""

    def value(labels):
        problem = qt.TransportProblem(CUBE.graph.with_labels(labels), 0, 7)
        if name == "heralded_overlap":
            return qt.heralded_overlap(problem, calls)
        return estimation(problem, 4, calls, "default.qubit")[0]

    labels = CUBE.graph.matrices
    derivative = qp.grad(value, 0)
    forward, both = best_times(lambda: value(labels), lambda: derivative(labels), repeats=3)
    tracemalloc.start()
    derivative(labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    build = qt.HeraldedTransport if name == "heralded_overlap" else qt.OverlapEstimation
    wires = len(build(CUBE, *([] if name == "heralded_overlap" else [4]), calls).wires)
    return [name, calls, wires, forward, both / forward, peak / (16 * 2**wires)]


def main() -> None:
    print("OverlapEstimation on the 4-cycle, k = 2")
    header = ["M", "K", "wires", "kernel s", "lightning s, scaled", "ratio"]
    print_table(header, [against_gates(8, 64), against_gates(4, 256), against_gates(8, 512)])

    print("The gradient by all labels of the cube, value included")
    cases = [("heralded_overlap", 2**e) for e in (8, 11, 14)]
    cases += [("OverlapEstimation", 2**e) for e in (4, 8)]
    header = ["quantity", "K", "wires", "forward s", "gradient / forward", "peak, in states"]
    print_table(header, [gradient_cost(*case) for case in cases])

    start = time.perf_counter()
    result = qt.estimate_overlap(CUBE, 0.05, seed=0, device="default.qubit", method="heralded")
    seconds = time.perf_counter() - start
    print(f"The cube, heralded, at epsilon = 0.05: {result.num_wires} wires, {seconds:.2g} s")


if __name__ == "__main__":
    main()
