"""The subcommands, with their help and the flags of their own."""

from typing import Any

from qml_transport.cli import flags
from qml_transport.cli.lattice_flags import add_lattice
from qml_transport.cli.sync_flags import add_sync


def add_commands(commands: Any) -> None:
    """Add every subcommand to the result of ``add_subparsers``."""
    for add in (_estimate, add_sync, add_lattice, _check, _resources):
        add(commands)


def _estimate(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "estimate",
        "carry a state between two vertices, and estimate its overlap",
        "Run the quantum algorithm on a flat graph. It decides whether source and target are "
        "connected. If so, it estimates |<target state| U |source state>|^2, where U is the "
        "product of the labels along any path between them.",
        "--example karate",
        "graph.csv --source a --target c --source-state + --target-state 0.6,0.8i",
    )
    problem = flags.add_problem(parser)
    states = "0 (default), 1, 2, ..., +, - or amplitudes such as 0.6,0.8i"
    problem.add_argument("--source-state", metavar="STATE", help=f"the state sent: {states}")
    problem.add_argument("--target-state", metavar="STATE", help="the state to compare with")
    algorithm = flags.add_algorithm(parser)
    algorithm.add_argument(
        "--device", default="transport.qubit", help="a PennyLane device (default: %(default)s)"
    )
    flags.add_seed(algorithm, "the samples and the example's labels")
    flags.add_output(parser, "the flow and the outcomes")


def _check(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "check",
        "report a graph's components, flatness and worst cycle",
        "Read a graph and describe it. It is flat if the labels around every cycle multiply to "
        "the identity. The exit status is 0 for any graph that can be read, flat or not.",
        "--example karate",
        "poses.g2o --json",
    )
    flags.add_output(parser, None)


def _resources(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "resources",
        "count qubits, oracle calls and gates, without running",
        "Count what estimate would need on a quantum computer, over all its runs. Give a graph, "
        "or its size alone; the bounds then default to those that hold for any unit weights.",
        "--example karate --calibration paper",
        "--num-vertices 1e9 --max-degree 4 --epsilon 0.01",
    )
    add = parser.add_argument_group("size, in place of a graph").add_argument
    add("--num-vertices", type=flags.count, metavar="N", help="the number of vertices")
    add(
        "--max-degree",
        type=flags.count,
        metavar="D",
        help="the most edges at a vertex (default: N - 1)",
    )
    add("--dimension", type=flags.count, metavar="K", help="the size of the labels (default: 2)")
    flags.add_problem(parser)
    flags.add_algorithm(parser)
    about = "also decompose a graph's oracles and count their gates, which takes longer"
    flags.add_output(parser, None).add_argument(
        "--oracle-gates", action="store_true", default=None, help=about
    )
