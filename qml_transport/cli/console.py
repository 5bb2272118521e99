"""The process's streams, its messages and Ctrl-C."""

import os
import re
import shlex
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from qml_transport.errors import TransportError

PROGRAM = "qml-transport"

_OPTIONS = (
    "both_directions|columns|format|self_loops|zeros|"
    "confidence|device|dimension|epsilon|group|max_degree|max_iterations|method|num_vertices|"
    "outlier_threshold|resistance|reweight|seed|start|total_weight|gap|share"
)
# The patterns are narrow, so that a file named seed=1.csv keeps its name.
_SUBJECT = re.compile(rf"^({_OPTIONS})(?:=([\d.e+-]+))?(?= is | must )")
_REMEDY = re.compile(rf"(?<= )({_OPTIONS})='([\w.(),=-]+)'")


@contextmanager
def tidy_interrupt() -> Iterator[None]:
    """Let Ctrl-C unwind the block, which removes half-written files, before the process ends.

    Elsewhere, ``launch`` has it end the process on the spot.
    """
    if signal.getsignal(signal.SIGINT) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def one_line_warnings() -> Iterator[None]:
    """Print warnings without their place in the source."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        yield


def show(text: str) -> None:
    """Print the result."""
    try:
        _print(text, sys.stdout)
    except OSError as error:
        raise TransportError(f"Cannot print the result: {error.strerror}.") from None


def complain(kind: str, message: str) -> None:
    """Print one line on stderr."""
    line = " ".join(_with_flags(message).splitlines())
    with suppress(OSError):
        _print(f"{PROGRAM}: {kind}: {line}", sys.stderr)


def _print(text: str, stream: TextIO | None) -> None:
    if stream is None:
        return
    try:
        encoding = stream.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        # Python flushes once more as it exits, and would report that failure itself.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def _with_flags(message: str) -> str:
    """Reword the library's ``method='heralded'`` as ``--method heralded``."""

    def typed(match: re.Match[str]) -> str:
        return shlex.join(filter(None, [flag(match[1]), match[2]]))

    return _REMEDY.sub(typed, _SUBJECT.sub(typed, message))


def flag(name: str) -> str:
    """The flag that sets an argument."""
    return "--" + name.replace("_", "-")
