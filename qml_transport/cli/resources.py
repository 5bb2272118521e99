"""``qml-transport resources``."""

from argparse import Namespace

from qml_transport.algorithms.resources import estimate_resources
from qml_transport.cli import inputs, tasks
from qml_transport.cli.answer import Answer, fields_of
from qml_transport.cli.arguments import UsageError

_SIZES = ("num_vertices", "max_degree", "dimension")


def run(arguments: Namespace) -> Answer:
    """Count what ``estimate`` would need, for a graph or for its size alone."""
    options = tasks.options(arguments) | {"task": arguments.task}
    if inputs.given(arguments, "file", "example"):
        inputs.refuse(arguments, _SIZES, "stands in for a graph; give one or the other")
        cost = estimate_resources(inputs.load_problem(arguments), **options)
    elif arguments.num_vertices is None:
        raise UsageError("Give a file, --example karate or --num-vertices N.")
    else:
        of_graphs = (*inputs.READING, "source", "target", "oracle_gates")
        inputs.refuse(arguments, of_graphs, "needs a graph, and not its size alone")
        cost = estimate_resources(**options, **inputs.given(arguments, *_SIZES, *inputs.BOUNDS))

    rows = cost.rows()
    if (oracle_gates := cost.oracle_gates if arguments.oracle_gates else None) is not None:
        rows["oracle gates"] = f"{oracle_gates:,}"
    fields = fields_of(cost) | {"oracle_gates": oracle_gates}
    if arguments.hardware:
        counts = cost.two_qubit_gates, cost.t_gates, cost.gate_counts.depth
        fields |= zip(("two_qubit_gates", "t_gates", "depth"), counts, strict=True)
        rows |= zip(
            ("two-qubit gates", "T gates", "depth"), map("{:,}".format, counts), strict=True
        )
    return Answer(rows, lambda: fields)
