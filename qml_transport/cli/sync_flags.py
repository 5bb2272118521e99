"""The help and the flags of ``qml-transport sync``."""

from argparse import BooleanOptionalAction
from typing import Any

from qml_transport.cli import flags


def add_sync(commands: Any) -> None:
    """Add the subcommand to the result of ``add_subparsers``."""
    parser = flags.add_command(
        commands,
        "sync",
        "find the flat graph nearest to noisy labels",
        "Find the gauge, a group element g_u at each vertex, that minimises the weighted sum of "
        "|g_v - U_uv g_u|^2 over the edges. Its labels g_v g_u^-1 make a flat graph, which "
        "estimate accepts.",
        "noisy.csv --save-graph flat.json",
        "poses.g2o --trusted odometry --save-gauge rotations.g2o --plot fit.png",
    )
    fit = parser.add_argument_group("fit")
    add = fit.add_argument
    about = "Z2, Uk, SUk, Ok or SOk, as in SU3 (default: Z2, SO2, SO3, SU2 or Uk, by the labels)"
    add("--group", help=about)
    add(
        "--method",
        choices=["newton", "qnode"],
        default="newton",
        help="classical with a proof of optimality (default), or by a circuit's gradients",
    )
    add("--robust", action="store_true", help="set outlying edges aside, and name them")
    about = "edges that are sound: odometry, or positions such as 0-99,120; implies --robust"
    add("--trusted", metavar="EDGES", help=about)
    about = "the residual of an outlier, with --robust (default: estimated)"
    add("--outlier-threshold", type=float, metavar="RESIDUAL", help=about)
    about = "try to prove the optimum (default: yes, but for SU3 and up on large dense graphs)"
    add("--certify", action=BooleanOptionalAction, help=about)
    add("--max-iterations", type=flags.count, metavar="N", help="stop after this many iterations")
    add("--device", help="the PennyLane device of --method qnode")
    add("--start", choices=["tree", "random"], help="the first gauge of --method qnode")
    flags.add_seed(fit, "every random choice")
    add = flags.add_output(parser, "the residuals and the convergence").add_argument
    add("--save-gauge", metavar="FILE", help="save the gauge (.json, or .g2o for rotations)")
    add("--save-graph", metavar="FILE", help="save the flat graph (.json)")
    about = "save the pose graph with the fitted rotations and least-squares positions (.g2o)"
    add("--save-poses", metavar="FILE", help=about)
