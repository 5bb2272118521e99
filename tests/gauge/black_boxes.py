"""Explicit graphs, hidden behind their oracles."""

import qml_transport as qt


def as_black_box(graph, weighted=True):
    problem = qt.TransportProblem(graph, 0, 1)
    known = ["num_vertices", "max_degree", "dimension"]
    if weighted:
        known += ["terminal_weights", "total_weight", "resistance"]
    return qt.BlackBoxProblem(
        qt.GraphOracle(problem),
        qt.WeightOracle(problem) if weighted else None,
        s=0,
        t=1,
        **{name: getattr(problem, name) for name in known},
    )
