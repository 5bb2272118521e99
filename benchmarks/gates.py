"""The gates of the templates, and the time that counting resources takes.

Run as ``python benchmarks/gates.py``. It needs Qiskit, which compiles the exported circuits.
"""

from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np
import pennylane as qp
import qiskit
import qiskit_qasm3_import
from pennylane.operation import Operator
from problems import flat_problem
from timing import best_times, print_table

import qml_transport as qt
from qml_transport.circuits.counting import ORACLES, count


def compiled(operator: Operator) -> np.ndarray:
    """CNOTs and depth after Qiskit's highest level of optimisation, with any pair coupled."""
    circuit = qiskit_qasm3_import.parse(qt.to_openqasm(operator, [], version=3))
    options = {"optimization_level": 3, "seed_transpiler": 0, "qubits_initially_zero": False}
    circuit = qiskit.transpile(circuit, basis_gates=["cx", "u"], **options)
    return np.array([circuit.count_ops().get("cx", 0), circuit.depth()])


def counted(operator: Operator) -> np.ndarray:
    counts = qt.count_gates(operator)
    return np.array([counts.two_qubit_gates, counts.depth])


def further_step(build: Callable[[int], Operator]) -> list[int]:
    """What a fourth call adds to three, as decomposed and as compiled."""
    return [int(n) for cost in (counted, compiled) for n in cost(build(4)) - cost(build(3))]


def small_problems() -> dict[str, qt.TransportProblem]:
    square = nx.cycle_graph(4)
    special = qt.ConnectionGraph.from_gauge(square, qt.examples.random_su2(4, seed=0))
    angles = qp.numpy.array([0.1, 0.2, 0.4, 0.8])
    turns = {edge: qp.RY(angle, 0) for edge, angle in zip(square.edges, angles, strict=True)}
    return {
        "4-cycle, SU(2)": qt.TransportProblem(special, 0, 2),
        "4-cycle, U(2)": flat_problem(square, t=2),
        "4-cycle, trainable RY": qt.TransportProblem(qt.ConnectionGraph(square, turns), 0, 2),
        "path of 3, U(2)": flat_problem(nx.path_graph(3)),
        "star of 4, U(2)": flat_problem(nx.star_graph(3), s=1),
        "8-cycle, U(2)": flat_problem(nx.cycle_graph(8), t=4),
    }


def templates(problem: qt.TransportProblem) -> dict[str, Operator]:
    return {
        "O_G": qt.GraphOracle(problem),
        "U_AB": qt.WalkTransducer(problem),
        "S_O": qt.ReflectionTransducer(problem),
        "S_fin, M = 4": qt.OverlapTransducer(problem, 4, fourier=False),
        "HeraldedTransport, K = 8": qt.HeraldedTransport(problem, 8),
    }


def gates_per_call(problem: qt.TransportProblem) -> list[list[object]]:
    transducers = [qt.WalkTransducer(problem), qt.ReflectionTransducer(problem)]
    rows = []
    for template in [*transducers, qt.OverlapTransducer(problem, 128, fourier=False)]:
        counts, gates = count(template), qt.count_gates(template)
        queries = [counts.pop(oracle, 0) for oracle in ORACLES]
        rows.append([template.symbol, *queries, counts.total(), gates.two_qubit_gates, gates.depth])
    return rows


def counting_time(size: int, degree: int, reweight: str | None) -> list[object]:
    cost = partial(qt.estimate_resources, num_vertices=size, max_degree=degree, reweight=reweight)
    found = cost()
    numbers = found.num_wires, float(found.queries["O_G"]), float(found.gates)
    return [f"{size:.0e}", f"{degree:.0e}", reweight, *numbers, *best_times(cost, repeats=2)]


if __name__ == "__main__":
    costs = ["CNOTs", "depth", "compiled CNOTs", "compiled depth"]
    problems = small_problems()
    powers = {name: partial(qp.pow, qt.WalkTransducer(p)) for name, p in problems.items()}
    print_table(["further step", *costs], [[name, *further_step(f)] for name, f in powers.items()])
    square = templates(problems["4-cycle, U(2)"]).items()
    rows = [[name, *counted(op).tolist(), *compiled(op).tolist()] for name, op in square]
    print_table(["on the 4-cycle", *costs], rows)
    rows = gates_per_call(qt.examples.karate())
    print_table(["on the karate club", *ORACLES, "other gates", *costs[:2]], rows)
    rows = [counting_time(10**9, d, how) for d in (4, 10**9 - 1) for how in (None, "metropolis")]
    print_table(["n", "degree", "reweight", "wires", "calls to O_G", "gates", "s"], rows)
