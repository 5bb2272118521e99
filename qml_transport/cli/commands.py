"""The subcommands, with their help and the flags of their own."""

from typing import Any

from qml_transport.cli import flags
from qml_transport.cli.lattice_flags import add_lattice
from qml_transport.cli.sync_flags import add_sync


def add_commands(commands: Any) -> None:
    """Add every subcommand to the result of ``add_subparsers``."""
    for add in (_estimate, add_sync, add_lattice, _check, _resources, _export):
        add(commands)


def _estimate(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "estimate",
        "carry a state between two vertices, and estimate its overlap",
        "Run the quantum algorithm on a flat graph. It decides whether source and target are "
        "connected. If so, it estimates |<target state| U |source state>|^2, where U is the "
        "product of the labels along any path between them.",
        "--example karate --method chain",
        "graph.csv --source a --target c --source-state + --target-state 0.6,0.8i",
        "graph.csv --source a --target c --task flatness --gap 0.1",
    )
    _add_states(flags.add_problem(parser))
    flags.add_task(parser)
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
    flags.add_task(parser)
    flags.add_algorithm(parser)
    about = "also decompose a graph's oracles and count their gates, which takes longer"
    add = flags.add_output(parser, None).add_argument
    add("--oracle-gates", action="store_true", default=None, help=about)
    about = "also count two-qubit gates, T gates and depth, inside a graph's oracles too"
    add("--hardware", action="store_true", help=about)


def _export(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "export",
        "write the circuits of estimate as OpenQASM",
        "Write a circuit that estimate would run, with the same options, as an OpenQASM program. "
        "The table lists the method's circuits, and says what the chosen one measures and costs.",
        "graph.csv --source a --target c --method sampling --steps 3 --save-circuit walk.qasm",
        "--example karate --method chain --nested --save-circuit chain.qasm",
    )
    _add_states(flags.add_problem(parser))
    flags.add_seed(flags.add_algorithm(parser), "the chain's offset and the example's labels")
    add = parser.add_argument_group("circuit").add_argument
    about = "which of the method's circuits, as the table numbers them (default: 1)"
    add("--circuit", type=flags.count, metavar="N", help=about)
    about = "the steps of the walk, with --method sampling (default: their mean, rounded up)"
    add("--steps", type=flags.count, metavar="T", help=about)
    add = flags.add_output(parser, None).add_argument
    add("--save-circuit", required=True, metavar="FILE", help="the program (.qasm)")
    about = "the version of OpenQASM (default: %(default)s)"
    add("--qasm-version", type=int, choices=[2, 3], default=2, help=about)
    about = "define a gate for each template and repetition, which keeps the file small"
    add("--nested", action="store_true", help=about)


def _add_states(problem: Any) -> None:
    states = "0 (default), 1, 2, ..., +, - or amplitudes such as 0.6,0.8i"
    problem.add_argument("--source-state", metavar="STATE", help=f"the state sent: {states}")
    problem.add_argument("--target-state", metavar="STATE", help="the state to compare with")
