"""The flags that several subcommands share."""

import re
import textwrap
from argparse import ArgumentParser
from typing import Any

from qml_transport.algorithms.methods import SUMMARIES
from qml_transport.cli.console import PROGRAM
from qml_transport.cli.graph_flags import add_graph


def add_command(
    commands: Any, name: str, summary: str, about: str, *examples: str
) -> ArgumentParser:
    """A subcommand with the flags that give its graph."""
    parser = add_bare_command(commands, name, summary, about, *examples)
    add_graph(parser)
    return parser


def add_bare_command(
    commands: Any, name: str, summary: str, about: str, *examples: str
) -> ArgumentParser:
    """A subcommand with its help, and no flags yet."""
    return commands.add_parser(
        name,
        help=summary,
        usage="%(prog)s [FILE] [options]",
        description=textwrap.fill(about, 79),
        epilog="examples:" + "".join(f"\n  {PROGRAM} {name} {example}" for example in examples),
    )


def add_problem(parser: ArgumentParser) -> Any:
    """Add the terminals and the bounds, and return their group."""
    problem = parser.add_argument_group("problem")
    problem.add_argument("--source", metavar="VERTEX", help="the vertex s, by name")
    problem.add_argument("--target", metavar="VERTEX", help="the vertex t, by name")
    for flag, symbol, meaning in (
        ("--total-weight", "W", "twice the sum of the weights"),
        ("--resistance", "R", "the effective resistance between s and t"),
    ):
        about = f"an upper bound on {meaning} (default: computed from the graph)"
        problem.add_argument(flag, type=float, metavar=symbol, help=about)
    return problem


def add_algorithm(parser: ArgumentParser) -> Any:
    """Add the options that size the circuits, and return their group."""
    algorithm = parser.add_argument_group("algorithm")
    add = algorithm.add_argument
    add("--epsilon", type=float, help="the additive error (default: 0.05)")
    add(
        "--confidence",
        type=float,
        help="the least probability of a right answer (default: 0.95)",
    )
    add(
        "--method",
        choices=list(SUMMARIES),
        help="; ".join(f"{name}: {about}" for name, about in SUMMARIES.items())
        + " (default: transducer)",
    )
    add(
        "--reweight",
        choices=["metropolis"],
        help="walk at a cost that depends on the number of vertices alone",
    )
    add(
        "--calibration",
        choices=["tight", "paper"],
        help="the fewest calls with a proven guarantee (default), or the paper's constants",
    )
    return algorithm


def add_task(parser: ArgumentParser) -> None:
    """Add the choice of what to find, with the flags of the test of flatness."""
    add = parser.add_argument_group("task").add_argument
    add(
        "--task",
        choices=["overlap", "amplitude", "state", "resistance", "flatness"],
        default="overlap",
        help="the overlap (default), the complex amplitude, the state (to --epsilon 1e-8 by "
        "default), the effective resistance (to a relative --epsilon 0.25), or a test of flatness",
    )
    add("--gap", type=float, help="the least frustration that --task flatness must notice")
    add("--share", type=float, help="the part of all directions that have that gap (default: 1/k)")


def add_output(parser: ArgumentParser, picture: str | None) -> Any:
    """Add ``--json``, and ``--plot`` if there is a picture, and return their group."""
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the result's fields as JSON")
    if picture:
        output.add_argument("--plot", metavar="FILE", help=f"draw {picture} (.png, .svg, .pdf)")
    return output


def add_seed(group: Any, seeded: str) -> None:
    """Add ``--seed``. Its default makes every run repeatable."""
    group.add_argument("--seed", type=int, default=0, help=f"seeds {seeded} (default: 0)")


def count(text: str) -> int:
    """A whole number, which may be typed as ``1e9``."""
    if match := re.fullmatch(r"(\d+)[eE](\d\d?)", text):
        return int(match[1] + "0" * int(match[2]))
    return int(text)
