"""The time and the memory of a gradient by all labels, on the two fast paths.

Also the time of a second derivative, and of a gate before a long run.

Run as ``python benchmarks/gradients.py``.
"""

import time
import tracemalloc
from functools import partial

import networkx as nx
import numpy as np
import pennylane as qp
from problems import flat_problem, regular_problem
from timing import best_times, print_table

import qml_transport as qt

cpu_times = partial(best_times, clock=time.process_time)


def measure(problem: qt.TransportProblem, device: str, resolution: int | None, calls: int) -> list:
    """Without a resolution, the quantity is the heralded overlap. Nothing is extrapolated."""
    loaded = qp.device(device, **({"tolerance": 0} if device == "transport.qubit" else {}))

    @qp.qnode(loaded)
    def outcomes(changed: qt.TransportProblem):
        return qp.probs(qt.OverlapEstimation(changed, resolution, calls, 4).registers["estimate"])

    def value(labels):
        changed = qt.TransportProblem(problem.graph.with_labels(labels), problem.s, problem.t)
        return (
            outcomes(changed)[1] if resolution else qt.heralded_overlap(changed, calls, 4, loaded)
        )

    labels, gradient = problem.graph.matrices, qp.grad(value, 0)
    forward, both = cpu_times(lambda: value(labels), lambda: gradient(labels), repeats=3)
    tracemalloc.start()
    gradient(labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if device == "transport.qubit":
        amplitudes = 2 * problem.graph.num_edges * problem.dimension
    elif resolution:
        amplitudes = 2 ** len(qt.OverlapEstimation(problem, resolution, calls).wires)
    else:
        amplitudes = 2 ** len(qt.HeraldedTransport(problem, calls).wires)
    name = f"OverlapEstimation, M = {resolution}" if resolution else "heralded_overlap"
    return [device, name, calls, forward, both / forward, peak / (16 * amplitudes)]


def higher_order(problem: qt.TransportProblem, device: str, calls: int) -> list:
    """The second derivative along one direction of the labels, beside the first."""
    phases = np.random.default_rng(0).normal(size=(problem.graph.num_edges, 1, 2))

    def value(angle):
        graph = problem.graph.with_labels(
            problem.graph.matrices * qp.numpy.exp(1j * angle * phases)
        )
        changed = qt.TransportProblem(graph, problem.s, problem.t)
        return qt.heralded_overlap(changed, calls, 4, device)

    first, angle = qp.grad(value), qp.numpy.array(0.1)
    times = cpu_times(lambda: first(angle), lambda: qp.grad(first)(angle), repeats=3)
    return [device, calls, times[0], times[1] / times[0]]


def surrounded() -> list:
    """An RY before 2^28 calls on the karate club, beside the template alone."""
    template = qt.HeraldedTransport(qt.examples.karate(), 2**28)
    [internal] = template.registers["internal"]

    @qp.qnode(qp.device("transport.qubit"))
    def circuit(*angles):
        for angle in angles:
            qp.RY(angle, internal)
        qp.apply(template)
        return qp.expval(qp.Z(internal))

    angle = qp.numpy.array(0.3)
    return cpu_times(circuit, lambda: circuit(0.3), lambda: qp.grad(circuit)(angle))


def main() -> None:
    cube, regular = flat_problem(nx.hypercube_graph(3)), regular_problem(10**4)
    rows = [measure(cube, "default.qubit", None, calls) for calls in (2**10, 2**14)]
    rows += [measure(cube, "default.qubit", 4, calls) for calls in (2**4, 2**8)]
    rows += [measure(regular, "transport.qubit", m, k) for m in (None, 8) for k in (2**9, 2**13)]
    header = ["device", "quantity", "K", "forward s", "gradient / forward", "peak, in states"]
    print_table(header, rows)
    cases = [(cube, "default.qubit"), (regular_problem(10**3), "transport.qubit")]
    rows = [higher_order(*case, calls) for case in cases for calls in (2**6, 2**12)]
    print_table(["device", "K", "gradient s", "second derivative / gradient"], rows)
    print_table(["template alone s", "after an RY s", "gradient by the RY s"], [surrounded()])


if __name__ == "__main__":
    main()
