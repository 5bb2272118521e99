"""``qml-transport check``."""

from argparse import Namespace
from typing import Any

from qml_transport.cli import inputs
from qml_transport.cli.answer import Answer, fields_of, some
from qml_transport.files.json_values import encode_name
from qml_transport.graphs.connection import ConnectionGraph


def run(arguments: Namespace) -> Answer:
    """Describe a graph: its size, its components, and whether it is flat."""
    graph = inputs.load_graph(arguments)
    sizes = sorted(map(len, graph.components()), reverse=True)
    rows = {
        "vertices": f"{graph.num_vertices:,}: {some(graph.vertices)}",
        "edges": f"{graph.num_edges:,}",
        "label size": f"{graph.dimension} x {graph.dimension}",
        "total weight": f"{graph.total_weight:,.10g}",
        "components": f"{len(sizes):,}" + (f", of sizes {some(sizes)}" if sizes[1:] else ""),
        "flat": "yes" if graph.is_flat() else "no",
    }
    if (cycle := graph.violating_cycle()) is not None:
        rows["worst cycle"] = str(cycle)
        rows["its defect"] = f"{cycle.defect:.3g} (0 is flat, 2 is the most)"
        rows["to flatten"] = inputs.sync_command(arguments)
    return Answer(rows, lambda: _fields(graph))


def _fields(graph: ConnectionGraph) -> dict[str, Any]:
    worst = None
    if (cycle := graph.violating_cycle()) is not None:
        names = list(map(encode_name, cycle.vertices))
        worst = fields_of(cycle) | {"vertices": names, "defect": cycle.defect}
    return {
        "num_vertices": graph.num_vertices,
        "num_edges": graph.num_edges,
        "dimension": graph.dimension,
        "total_weight": graph.total_weight,
        "components": [list(map(encode_name, component)) for component in graph.components()],
        "flat": worst is None,
        "worst_cycle": worst,
    }
