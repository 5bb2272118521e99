"""The gates in one call to each transducer, and the time that counting resources takes.

Run as ``python benchmarks/gates.py``.
"""

from functools import partial

import networkx as nx
from problems import flat_problem
from timing import best_times, print_table

import qml_transport as qt
from qml_transport.circuits.counting import ORACLES, count


def gates_per_call(name: str, problem: qt.TransportProblem) -> list[list[object]]:
    templates = [qt.WalkTransducer(problem), qt.ReflectionTransducer(problem)]
    rows = []
    for template in [*templates, qt.OverlapTransducer(problem, 128, fourier=False)]:
        counts, opened = count(template), count(template, open_oracles=True).total()
        queries = [counts.pop(oracle, 0) for oracle in ORACLES]
        rows.append([name, template.symbol, *queries, counts.total(), opened - counts.total()])
    return rows


def counting_time(size: int, degree: int, reweight: str | None) -> list[object]:
    cost = partial(qt.estimate_resources, num_vertices=size, max_degree=degree, reweight=reweight)
    found = cost()
    numbers = found.num_wires, float(found.queries["O_G"]), float(found.gates)
    return [f"{size:.0e}", f"{degree:.0e}", reweight, *numbers, *best_times(cost, repeats=2)]


if __name__ == "__main__":
    graphs = {"4-cycle": flat_problem(nx.cycle_graph(4), t=2), "karate": qt.examples.karate()}
    rows = [row for graph in graphs.items() for row in gates_per_call(*graph)]
    print_table(["graph", "transducer", *ORACLES, "other gates", "gates in the oracles"], rows)
    rows = [counting_time(10**9, d, how) for d in (4, 10**9 - 1) for how in (None, "metropolis")]
    print_table(["n", "degree", "reweight", "wires", "calls to O_G", "gates", "s"], rows)
