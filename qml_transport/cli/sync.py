"""``qml-transport sync``."""

import re
from argparse import Namespace
from functools import partial
from itertools import chain
from typing import Any

from qml_transport import plot
from qml_transport.cli import console, fit_outputs, inputs, outputs
from qml_transport.cli.answer import Answer, fields_of, some
from qml_transport.cli.arguments import UsageError
from qml_transport.files.json_values import encode_name
from qml_transport.gauge.synchronization.result import GaugeFit
from qml_transport.gauge.synchronization.robust.trust import Trusted
from qml_transport.gauge.synchronization.synchronize import synchronize

_OPTIONS = ("method", "robust", "outlier_threshold", "max_iterations", "device", "start", "seed")


def run(arguments: Namespace) -> Answer:
    """Fit a gauge, and save it and the flat graph that it gives."""
    outputs.check_paths(arguments)
    if arguments.method != "qnode":
        inputs.refuse(arguments, ("device", "start"), "needs --method qnode")
    elif arguments.robust or arguments.certify:
        raise UsageError(f"--{'robust' if arguments.robust else 'certify'} needs --method newton.")
    else:
        inputs.refuse(arguments, ("trusted",), "needs --method newton")
    if not (robust := arguments.robust or arguments.trusted is not None):
        inputs.refuse(arguments, ("outlier_threshold",), "needs --robust")
    elif arguments.certify:
        raise UsageError("A robust fit cannot be certified; leave out --certify.")
    graph = inputs.load_graph(arguments)
    fit_outputs.rehearse(arguments, graph)
    # A shell would take the parentheses of SO(3) for its own, so they may be left out.
    group = arguments.group and re.sub(r"(?i)^(S?[OU])(\d+|k)$", r"\1(\2)", arguments.group)
    options = inputs.given(arguments, *_OPTIONS, "certify")
    with inputs.device_errors(arguments):
        fit = synchronize(graph, group, trusted=_trusted(arguments.trusted), **options)

    rows = {"vertices": f"{graph.num_vertices:,}", "edges": f"{graph.num_edges:,}"} | fit.rows()
    rows.pop("warning", None)
    for sentence in fit.warnings:
        console.complain("warning", sentence)
    if robust:
        rows["outliers"] = f"{rows['outliers']}: {some(fit.outliers)}" if fit.outliers else "none"
    return Answer(rows, partial(_fields, fit), partial(_save, arguments, fit))


def _save(arguments: Namespace, fit: GaugeFit) -> None:
    fit_outputs.save(arguments, fit)
    outputs.save_picture(
        arguments.plot, partial(plot.residuals, fit), partial(plot.convergence, fit)
    )


def _trusted(text: str | None) -> Trusted | None:
    """The value of ``--trusted``. Its ranges are walked lazily, so a huge one fails at once."""
    if text is None or text == "odometry":
        return text
    spans = [re.fullmatch(r"([0-9]{1,18})(?:-([0-9]{1,18}))?", part) for part in text.split(",")]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]
    if len(ranges) < len(spans) or not all(ranges):
        raise UsageError("--trusted takes odometry, or positions of edges such as 0-99,120.")
    return chain.from_iterable(ranges)


def _fields(fit: GaugeFit) -> dict[str, Any]:
    fields = fields_of(fit)
    edges = fields.pop("graph").edges
    return fields | {
        "gauge": [{"name": encode_name(u), "label": label} for u, label in fit.gauge.items()],
        "outliers": [list(map(encode_name, edge)) for edge in fit.outliers],
        "edges": [list(map(encode_name, edge)) for edge in edges],
        "components": [list(map(encode_name, vertices)) for vertices in fit.components],
        "weak_parts": [
            {
                "vertices": list(map(encode_name, part.vertices)),
                "edges": [list(map(encode_name, edge)) for edge in part.edges],
                "edge_positions": part.edge_positions,
            }
            for part in fit.weak_parts
        ],
        "determined": fit.determined,
        "warnings": fit.warnings,
    }
