"""``qml-transport estimate``."""

from argparse import Namespace
from functools import partial

from qml_transport import plot
from qml_transport.algorithms.estimate import OverlapResult
from qml_transport.cli import inputs, outputs, tasks
from qml_transport.cli.answer import Answer, fields_of
from qml_transport.errors import NotFlatError
from qml_transport.files.json_values import encode_name
from qml_transport.files.text import printable


def run(arguments: Namespace) -> Answer:
    """Run a task. Beside an overlap, set the classical value."""
    options = tasks.options(arguments) | inputs.given(arguments, "device", "seed")
    if arguments.task != "overlap":
        inputs.refuse(arguments, ("plot",), f"does not apply to --task {arguments.task}")
    outputs.check_paths(arguments)
    problem = inputs.load_problem(arguments)
    if arguments.task != "flatness" and (cycle := problem.graph.violating_cycle()) is not None:
        raise NotFlatError(
            f"The graph is not flat: the labels around {cycle} miss the identity by "
            f"{cycle.defect:.2g}, so the answer would depend on the path. Run "
            f"`{inputs.sync_command(arguments)}`, and estimate on that nearest flat graph."
        )
    with inputs.device_errors(arguments):
        result = tasks.TASKS[arguments.task].function(problem, **options)
    rows = {"source": printable(problem.s), "target": printable(problem.t)}
    ends = {"source": encode_name(problem.s), "target": encode_name(problem.t)}
    if not isinstance(result, OverlapResult):
        return Answer(rows | result.rows(), lambda: ends | fields_of(result))

    classical = problem.classical_overlap()
    for name, value in result.rows().items():
        rows[name] = value
        if name == "overlap" and classical is not None:
            rows["classical value"] = f"{classical:.{len(value.partition('.')[2])}f}"
        elif name == "connected" and result.connected != (classical is not None):
            rows[name] += " (but a classical search disagrees)"
    panels = partial(plot.flow, problem), partial(plot.distribution, result)
    return Answer(
        rows,
        lambda: ends | fields_of(result) | {"classical_overlap": classical},
        partial(outputs.save_picture, arguments.plot, *panels),
    )
