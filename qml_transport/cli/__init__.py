"""The command ``qml-transport``. Only the module of the chosen subcommand is imported."""

import contextlib
import importlib
import signal
import sys
from collections.abc import Sequence

from qml_transport.cli import console
from qml_transport.cli.arguments import UsageError, parse
from qml_transport.errors import TransportError


def launch() -> int:
    """The entry point of a process: :func:`main`, with a Ctrl-C that is prompt and quiet."""
    # Python's handler waits for compiled code to return, and then prints a traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return main()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of this process, and return its exit status."""
    try:
        with console.one_line_warnings():
            _run(sys.argv[1:] if argv is None else argv)
    except TransportError as error:
        console.complain("error", str(error))
        return 2 if isinstance(error, UsageError) else 1
    except MemoryError:
        console.complain("error", "Ran out of memory; use a smaller graph or a larger epsilon.")
        return 1
    return 0


def _run(argv: Sequence[str]) -> None:
    arguments = parse(argv)
    if isinstance(arguments, str):
        console.show(arguments)
        return
    # Whatever a device's plugin prints must stay out of the result.
    with contextlib.redirect_stdout(sys.stderr):
        answer = importlib.import_module(f"{__name__}.{arguments.command}").run(arguments)
    try:
        answer.save()
    finally:
        console.show(answer.json() if arguments.json else answer.table())
