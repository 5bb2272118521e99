"""The entry point of ``qml-transport``.

It stands outside the package, whose import takes seconds, so that Ctrl-C is quiet from the start.
"""

import signal


def main() -> int:
    """Run the command line of this process, and return its exit status."""
    # Python's handler waits for compiled code to return, and then prints a traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from qml_transport import cli

    return cli.main()
