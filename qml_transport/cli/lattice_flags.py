"""The flags of ``qml-transport lattice``."""

from typing import Any

from qml_transport.cli import flags


def add_lattice(commands: Any) -> None:
    """Add the subcommand to the result of ``add_subparsers``."""
    parser = flags.add_bare_command(
        commands,
        "lattice",
        "measure a lattice gauge field, fix Landau gauge, and convert it",
        "Read an SU(k) gauge field from a NERSC or ILDG file, check it against its checksum, and "
        "report its plaquette, link trace and Polyakov loop. Traces are divided by k.",
        "conf.nersc --wilson-loops 3",
        "conf.ildg --landau --save-links landau.nersc",
    )
    add = parser.add_argument_group("field").add_argument
    add("file", nargs="?", metavar="FILE", help="a NERSC or ILDG file")
    add("--no-verify", action="store_true", help="read it even if its checksum or header is wrong")
    about = "also measure the loops of r links in space by t in time, for r and t up to N"
    add("--wilson-loops", type=flags.count, metavar="N", help=about)
    fixing = parser.add_argument_group("gauge fixing")
    fixing.add_argument("--landau", action="store_true", help="transform the links to Landau gauge")
    about = "stop --landau after this many iterations"
    fixing.add_argument("--max-iterations", type=flags.count, metavar="N", help=about)
    flags.add_seed(fixing, "every random choice")
    add = flags.add_output(parser, None).add_argument
    about = "save the links (.nersc, .ildg or .lime; with another name, in the format of FILE)"
    add("--save-links", metavar="FILE", help=about)
    add("--precision", type=int, choices=[32, 64], help="the bits of a saved number (default: 64)")
    about = "leave the last row out of each saved link"
    add("--compress", action="store_true", default=None, help=about)
    add("--save-gauge", metavar="FILE", help="save the transformation of --landau (.json)")
