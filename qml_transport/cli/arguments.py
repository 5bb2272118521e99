"""Parsing a command line. This needs neither PennyLane nor NumPy."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from qml_transport.cli.commands import add_commands
from qml_transport.cli.console import PROGRAM
from qml_transport.errors import TransportError

_DESCRIPTION = "Quantum transport on graphs that have a unitary on each edge."
_EXAMPLES = f"""example:
  {PROGRAM} estimate --example karate

Each command has its own --help."""
_FREE_TEXT = ("--source", "--target", "--source-state", "--target-state")


class UsageError(TransportError):
    """A command line that makes no sense, whatever the files hold."""


class _HelpRequested(Exception):
    """Carries the text of ``--help``."""


class _Parser(argparse.ArgumentParser):
    """A parser that neither prints nor exits, and takes no abbreviations."""

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See `{self.prog} --help`.")

    def print_help(self, file: object = None) -> NoReturn:
        raise _HelpRequested(self.format_help().rstrip())


def parse(argv: Sequence[str]) -> argparse.Namespace | str:
    """The arguments of a subcommand, or else the text that answers ``--help`` or ``--version``."""
    parser = _Parser(prog=PROGRAM, description=_DESCRIPTION, epilog=_EXAMPLES)
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    add_commands(commands)
    try:
        arguments, unknown = parser.parse_known_args(_with_dashed_values(argv))
    except _HelpRequested as request:
        return str(request)
    if unknown:
        chosen = commands.choices.get(arguments.command, parser)
        chosen.error(f"unrecognized arguments: {' '.join(unknown)}")
    if arguments.version:
        from importlib.metadata import version

        return f"{PROGRAM} {version('qml_transport')}"
    if arguments.command is None:
        parser.error(f"give a command ({', '.join(commands.choices)})")
    return arguments


def _with_dashed_values(argv: Sequence[str]) -> list[str]:
    """Join a value such as ``-0.6,0.8`` to its flag, or argparse would take it for a flag too."""
    words: list[str] = []
    for word in argv:
        if words and words[-1] in _FREE_TEXT and re.match(r"-[^-]", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words
