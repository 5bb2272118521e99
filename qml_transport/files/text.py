"""Atomic writing, and messages that say where a fault is and are safe to print."""

import os
import reprlib
import secrets
import shutil
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from qml_transport.errors import TooLargeError, TransportError
from qml_transport.files import limits

FilePath = str | os.PathLike[str]

COMMENT_MARKS = ("#", "%", "//")
_LONGEST_MESSAGE = 1000


class LineError(TransportError):
    """Bad input on a line of the file that is being read. Line 0 stands for an unknown one."""

    def __init__(self, line: int, cause: object) -> None:
        super().__init__(str(cause))
        self.line, self.cause = line, cause


@contextmanager
def naming_errors(path: FilePath) -> Iterator[Path]:
    """Report whatever goes wrong with a file in one line that starts with its name."""
    if not isinstance(path, str | os.PathLike):
        raise TransportError(f"Expected the path of a file; got a {type(path).__name__}.")
    try:
        yield Path(os.path.expanduser(path))
    except TransportError as error:
        line, cause = (error.line, error.cause) if isinstance(error, LineError) else (0, error)
        place = f"{path}, line {line}" if line else path
        kind = TooLargeError if isinstance(cause, TooLargeError) else TransportError
        raise kind(_one_line(f"{place}: {error}")) from None
    except OSError as error:
        message = f"{path}: {error.strerror}. Check the path and the disk."
        raise TransportError(_one_line(message)) from error


def warn(path: FilePath, remarks: Iterable[str]) -> None:
    """Warn the caller of a public function about a file."""
    for remark in remarks:
        warnings.warn(_one_line(f"{path}: {remark}"), stacklevel=3)


def _one_line(message: str) -> str:
    """A message that cannot steer or flood a terminal, whatever a library has quoted in it."""
    if len(message) > _LONGEST_MESSAGE:
        message = f"{message[: _LONGEST_MESSAGE // 2]} ... {message[-_LONGEST_MESSAGE // 2 :]}"
    line = " ".join(message.splitlines())
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


def shown(value: object) -> str:
    """A value from a file, short enough for a message."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 60
    return brief.repr(value)


def some(values: Sequence[object]) -> str:
    """The first few of a list."""
    return ", ".join(map(shown, values[:5])) + (", ..." if len(values) > 5 else "")


def printable(name: object) -> str:
    """A name as it is typed, but escaped if it is empty or holds control characters."""
    text = str(name)
    return text if text and text.isprintable() else repr(text)


def refuse_folder(path: Path) -> None:
    """Refuse a folder where a file is meant."""
    if path.is_dir():
        raise TransportError("This is a folder; give the path of a file.")


def is_same_file(first: Path, second: FilePath) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def write_text(path: Path, content: str) -> None:
    """Replace a file with UTF-8 text, as :func:`write_bytes` does."""
    write_bytes(path, content.encode())


def write_bytes(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one as it was."""
    limits.at_most(limits.MAX_BYTES, len(data), "The size in bytes")
    with _draft(path) as (draft, target):
        with draft.open("wb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)


def check_writable(path: Path) -> None:
    """Raise what writing a file would raise, and leave it as it is."""
    with _draft(path):
        pass


@contextmanager
def _draft(path: Path) -> Iterator[tuple[Path, Path]]:
    """A new empty file, and beside it the real path of the one that it is to replace."""
    refuse_folder(path)
    target = Path(os.path.realpath(path))
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise TransportError("This is read-only, or not a regular file; choose another path.")
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        draft.touch(exist_ok=False)
        yield draft, target
    finally:
        draft.unlink(missing_ok=True)
