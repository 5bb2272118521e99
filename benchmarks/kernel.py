"""The kernel on stock default.qubit, against gates on lightning.qubit.

Run as ``python benchmarks/kernel.py``.
"""

import time

import networkx as nx
import pennylane as qp
from problems import flat_problem
from timing import best_times, print_table

import qml_transport as qt

SQUARE = flat_problem(nx.cycle_graph(4), t=2)


@qp.qnode(qp.device("default.qubit"))
def estimation(resolution: int, calls: int):
    return qp.probs(qt.OverlapEstimation(SQUARE, resolution, calls).registers["estimate"])


def against_gates(resolution: int, calls: int) -> list[object]:
    """Lightning runs one and then six of the K calls, at full width. The difference is scaled."""
    template = qt.OverlapEstimation(SQUARE, resolution, calls)
    parts = template.decomposition()
    starts = [i for i, part in enumerate(parts) if isinstance(part, qt.OverlapTransducer)]

    def first(count: int) -> None:
        measurement = qp.probs(template.registers["estimate"])
        tape = qp.tape.QuantumScript(parts[: starts[count]], [measurement])
        qp.execute([tape], qp.device("lightning.qubit", wires=template.wires))

    ours, one, six = best_times(
        lambda: estimation(resolution, calls),
        lambda: first(1),
        lambda: first(6),
        repeats=3,
    )
    theirs = (six - one) / 5 * calls
    return [resolution, calls, len(template.wires), ours, theirs, theirs / ours]


def main() -> None:
    print("OverlapEstimation on the 4-cycle, k = 2")
    header = ["M", "K", "wires", "kernel s", "lightning s, scaled", "ratio"]
    print_table(header, [against_gates(8, 64), against_gates(4, 256), against_gates(8, 512)])

    cube = flat_problem(nx.hypercube_graph(3))
    start = time.perf_counter()
    result = qt.estimate_overlap(cube, 0.05, seed=0, device="default.qubit", method="heralded")
    seconds = time.perf_counter() - start
    print(f"The cube, heralded, at epsilon = 0.05: {result.num_wires} wires, {seconds:.2g} s")


if __name__ == "__main__":
    main()
