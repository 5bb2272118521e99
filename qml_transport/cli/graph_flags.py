"""The flags that say which graph to read, and how."""

from argparse import ArgumentParser

READING = ("format", "encoding", "weights", "columns", "self_loops", "zeros", "both_directions")
"""The flags that become options of ``read_graph``."""

FORMAT_NAMES = (
    "edges",
    "json",
    "g2o",
    "toro",
    "graphml",
    "gml",
    "node-link",
    "mtx",
    "nersc",
    "ildg",
)
"""The keys of the table of formats, which ``--help`` must not wait to import."""


def add_graph(parser: ArgumentParser) -> None:
    """Add the file or example, and the options for reading it."""
    graph = parser.add_argument_group("graph")
    graph.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="an edge list with the columns source,target,gate and rows such as a,b,RY(0.3), or "
        "a file of another format",
    )
    add = graph.add_argument
    add("--example", metavar="NAME", help="a built-in graph instead: karate, spin-chain")
    about = f"{', '.join(FORMAT_NAMES)} (default: told from the file)"
    add("--format", choices=FORMAT_NAMES, metavar="NAME", help=about)
    add("--encoding", metavar="NAME", help="a legacy code page, such as cp1251")
    add(
        "--columns",
        metavar="ROLES",
        help="what the columns hold: all in order, as in source,target,weight,- or some by name, "
        "as in weight=rating",
    )
    add(
        "--weights",
        choices=["information", "unit"],
        help="weigh a pose graph's edges by their information matrices, or give every edge 1",
    )
    add("--self-loops", choices=["drop"], help="leave out self-loops")
    add("--zeros", choices=["drop"], help="leave out edges of weight or sign 0")
    add(
        "--both-directions",
        choices=["keep", "merge"],
        help="make two parallel edges, or one, of an edge that is given both ways",
    )
