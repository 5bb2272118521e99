"""``qml-transport estimate``."""

from argparse import Namespace
from functools import partial

from qml_transport import plot
from qml_transport.algorithms.estimate import estimate_overlap
from qml_transport.cli import inputs, outputs
from qml_transport.cli.answer import Answer, fields_of
from qml_transport.errors import NotFlatError
from qml_transport.files.json_values import encode_name
from qml_transport.files.text import printable


def run(arguments: Namespace) -> Answer:
    """Estimate an overlap, and set the classical value beside it."""
    outputs.check_paths(arguments)
    problem = inputs.load_problem(arguments)
    if (cycle := problem.graph.violating_cycle()) is not None:
        raise NotFlatError(
            f"The graph is not flat: the labels around {cycle} miss the identity by "
            f"{cycle.defect:.2g}, so the answer would depend on the path. Run "
            f"`{inputs.sync_command(arguments)}`, and estimate on that nearest flat graph."
        )
    options = inputs.given(arguments, *inputs.ALGORITHM, "device", "seed")
    with inputs.device_errors(arguments):
        result = estimate_overlap(problem, **options)
    classical = problem.classical_overlap()

    rows = {"source": printable(problem.s), "target": printable(problem.t)}
    for name, value in result.rows().items():
        rows[name] = value
        if name == "overlap" and classical is not None:
            rows["classical value"] = f"{classical:.{len(value.partition('.')[2])}f}"
        elif name == "connected" and result.connected != (classical is not None):
            rows[name] += " (but a classical search disagrees)"
    ends = {"source": encode_name(problem.s), "target": encode_name(problem.t)}
    panels = partial(plot.flow, problem), partial(plot.distribution, result)
    return Answer(
        rows,
        lambda: ends | fields_of(result) | {"classical_overlap": classical},
        partial(outputs.save_picture, arguments.plot, *panels),
    )
