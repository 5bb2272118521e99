"""Whole estimates: against sparse products of the same walk, and against importing PennyLane.

Run as ``python benchmarks/estimate.py``.
"""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from problems import regular_problem, walk_matrix
from timing import best_times, print_table

import qml_transport as qt

PRODUCTS = 1000


def against_products() -> list[object]:
    """Each estimate starts from the arrays, so that nothing is cached."""
    problem = regular_problem(2000)
    topology, matrix = problem.graph.topology, walk_matrix(problem, 1.0)
    arrays = topology.sources, topology.targets, problem.graph.matrices
    state = np.ones(matrix.shape[0], dtype=complex)

    def estimate() -> qt.OverlapResult:
        fresh = qt.TransportProblem(qt.ConnectionGraph.from_arrays(*arrays), *problem.terminals)
        return qt.estimate_overlap(fresh, epsilon=0.05, seed=0)

    def multiply() -> None:
        for _ in range(PRODUCTS):
            matrix @ state

    assert abs(estimate().overlap - problem.classical_overlap()) <= 0.05
    ours, theirs = best_times(estimate, multiply)
    return [ours, 1e6 * theirs / PRODUCTS, round(ours / theirs * PRODUCTS)]


def against_import(*flags: str) -> list[object]:
    example = [Path(sys.executable).with_name("qml-transport"), "estimate", "--example", "karate"]
    ours, theirs = best_times(
        lambda: subprocess.run([*example, *flags], check=True, capture_output=True),
        lambda: subprocess.run([sys.executable, "-c", "import pennylane"], check=True),
    )
    return [" ".join(flags), ours, theirs, ours / theirs]


def precise(epsilon: float) -> list[object]:
    run = partial(qt.estimate_overlap, qt.examples.karate(), epsilon, seed=0)
    return [epsilon, *best_times(run, partial(run, method="heralded"), repeats=1)]


if __name__ == "__main__":
    print("epsilon = 0.05, k = 2, 4-regular on 2,000 vertices")
    print_table(["estimate s", "one CSR product, us", "in products"], [against_products()])
    print("The karate example, as a whole process")
    rows = [against_import("--calibration", name) for name in ("tight", "paper")]
    print_table(["flags", "example s", "import pennylane s", "ratio"], rows)
    print("The karate example at a smaller epsilon")
    print_table(["epsilon", "transducer s", "heralded s"], [precise(e) for e in (1e-2, 1e-3)])
