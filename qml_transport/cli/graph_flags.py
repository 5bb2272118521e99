"""The flags that say which graph to read, and how."""

from argparse import ArgumentParser

READING = ("format", "encoding", "weights")
"""The flags that become options of ``read_graph``."""


def add_graph(parser: ArgumentParser) -> None:
    """Add the file or example, and the options for reading it."""
    graph = parser.add_argument_group("graph")
    graph.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="JSON, g2o, TORO, or an edge list with the columns source,target,gate and rows "
        "such as a,b,RY(0.3)",
    )
    graph.add_argument("--example", metavar="NAME", help="a built-in graph instead: karate")
    graph.add_argument(
        "--format", choices=["json", "edges", "g2o", "toro"], help="default: told from the file"
    )
    graph.add_argument("--encoding", metavar="NAME", help="a legacy code page, such as cp1251")
    graph.add_argument(
        "--weights",
        choices=["information"],
        help="weigh a pose graph's edges by their information matrices (default: 1)",
    )
