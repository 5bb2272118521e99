"""The time of each method of estimate_overlap, against that of the default method.

Run as ``python benchmarks/methods.py``. The last table needs the extra ``qiskit``.
"""

import importlib.util
import time
from functools import partial

import networkx as nx
import numpy as np
from problems import flat_problem, regular_problem
from timing import best_times, print_table

import qml_transport as qt

METHODS = ["transducer", "chain", "sampling"]


def gauged(graph: nx.Graph, s: int, t: int) -> qt.TransportProblem:
    gauge = qt.examples.random_su2(len(graph), seed=0)
    return qt.TransportProblem(qt.ConnectionGraph.from_gauge(graph, gauge), s, t)


def against_the_default(name: str, problem: qt.TransportProblem) -> list[object]:
    """Each estimate starts from the arrays, so that nothing is cached."""
    topology = problem.graph.topology
    arrays = topology.sources, topology.targets, problem.graph.matrices

    def estimate(method: str) -> None:
        fresh = qt.TransportProblem(qt.ConnectionGraph.from_arrays(*arrays), *problem.terminals)
        assert qt.estimate_overlap(fresh, seed=0, method=method).connected

    default, *others = best_times(*(partial(estimate, method) for method in METHODS), repeats=1)
    return [name, default, *(other / default for other in others)]


def on_device(problem: qt.TransportProblem, epsilon: float, method: str, device: str) -> list:
    start = time.perf_counter()
    result = qt.estimate_overlap(problem, epsilon, 0.99, seed=0, method=method, device=device)
    seconds = time.perf_counter() - start
    assert abs(result.overlap - problem.classical_overlap()) <= epsilon
    return [method, epsilon, device, result.num_wires, seconds]


if __name__ == "__main__":
    karate = qt.examples.karate()
    runs = [qt.estimate_overlap(karate, seed=seed, method="chain") for seed in range(200)]
    print(f"The chain on karate: {np.mean([run.queries['O_G'] for run in runs]):.0f} calls\n")
    rounded = karate.graph.with_labels(karate.graph.matrices.round(6))
    problems = {
        "karate": karate,
        "karate, to six decimals": qt.TransportProblem(rounded, 0, 33),
        "4-regular, 2,000": regular_problem(2000),
        "4-regular, 20,000": regular_problem(20_000),
        "4-regular, 100,000": regular_problem(100_000),
        "grid, 80 x 80": flat_problem(nx.grid_2d_graph(80, 80)),
        "path, 200": flat_problem(nx.path_graph(200)),
    }
    rows = [against_the_default(*item) for item in problems.items()]
    print_table(["graph", "transducer s", "chain, ratio", "sampling, ratio"], rows)

    plugins = ["lightning.qubit"] + ["qiskit.aer"] * bool(importlib.util.find_spec("qiskit_aer"))
    rows = [on_device(gauged(nx.path_graph(2), 0, 1), 0.25, "chain", "default.qubit")]
    rows += [on_device(gauged(nx.star_graph(3), 1, 2), 0.1, "sampling", each) for each in plugins]
    print_table(["method", "epsilon", "device", "wires", "s"], rows)
