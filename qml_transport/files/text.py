"""Text files as people save them: decoding, atomic writing, and errors that say where."""

import codecs
import os
import reprlib
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from qml_transport import checks
from qml_transport.errors import TooLargeError, TransportError
from qml_transport.files import limits

FilePath = str | os.PathLike[str]

COMMENT_MARKS = ("#", "%", "//")

# The mark of UTF-32 comes first, since it begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_PARSED_BYTES_PER_BYTE = 8
_CHUNK = 2**24


class LineError(TransportError):
    """Bad input on a known line of the file that is being read."""

    def __init__(self, line: int, cause: object) -> None:
        super().__init__(str(cause))
        self.line, self.cause = line, cause


@dataclass(frozen=True)
class Text:
    """The content of a file, with every line ending as a line feed."""

    path: Path
    content: str
    encoding_is_guessed: bool

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are neither blank nor comments, trimmed and with their numbers."""
        for number, line in enumerate(self.content.split("\n"), start=1):
            if (line := line.strip()) and not line.startswith(COMMENT_MARKS):
                yield number, line

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", stacklevel=4)


@contextmanager
def naming_errors(path: FilePath) -> Iterator[Path]:
    """Report whatever goes wrong with a file in one line that starts with its name."""
    if not isinstance(path, str | os.PathLike):
        raise TransportError(f"Expected the path of a file; got a {type(path).__name__}.")
    try:
        yield Path(os.path.expanduser(path))
    except TransportError as error:
        place = f"{path}, line {error.line}" if isinstance(error, LineError) else path
        cause = error.cause if isinstance(error, LineError) else error
        kind = TooLargeError if isinstance(cause, TooLargeError) else TransportError
        raise kind(f"{place}: {' '.join(str(error).splitlines())}") from None
    except OSError as error:
        raise TransportError(f"{path}: {error.strerror}. Check the path and the disk.") from error


def shown(value: object) -> str:
    """A value from a file, short enough for a message."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 60
    return brief.repr(value)


def printable(name: object) -> str:
    """A name as it is typed, but escaped if it is empty or holds control characters."""
    text = str(name)
    return text if text and text.isprintable() else repr(text)


def read_text(path: Path, encoding: str | None) -> Text:
    """Read and decode a file."""
    return decode_text(path, _read_bytes(path), encoding)


def decode_text(path: Path, data: bytes, encoding: str | None) -> Text:
    """Decode the bytes of a file. A byte-order mark overrules ``encoding``."""
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise TransportError("This is an archive or a workbook; unpack it, or save it as CSV.")
    content, guessed = _decode(data, encoding)
    if "\0" in content:
        raise LineError(
            content.count("\n", 0, content.index("\0")) + 1,
            "Found a zero byte, so this is damaged or not a text file; give JSON, an edge list, "
            "g2o or TORO.",
        )
    # Files that were joined keep a mark where each began, and DOS ends a file with Ctrl-Z.
    content = content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    content = content.replace("\n\ufeff", "\n").removesuffix("\x1a")
    if not content or content.isspace():
        raise LineError(1, "The file is empty; check that it was saved.")
    return Text(path, content, guessed)


def _read_bytes(path: Path) -> bytes:
    _refuse_folder(path)
    _check_size(path.stat().st_size)
    data = bytearray()
    with path.open("rb") as stream:
        # A pipe does not tell its size in advance.
        while chunk := stream.read(_CHUNK):
            data += chunk
            _check_size(len(data))
    return bytes(data)


def _check_size(size: int) -> None:
    limits.at_most(limits.MAX_BYTES, size, "The size in bytes")
    checks.require_memory(_PARSED_BYTES_PER_BYTE * size, "Reading it", "Use a smaller graph.")


def _refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise TransportError("This is a folder; give the path of a file.")


def _decode(data: bytes, given: str | None) -> tuple[str, bool]:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or given or _unmarked_encoding(data)
    try:
        return data.decode(encoding), False
    except (LookupError, TypeError):
        raise TransportError(f"Unknown encoding {given!r}; give one such as 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and not marked and not given:
            return "".join(map(_decode_line, data.splitlines(keepends=True))), True
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise LineError(line, f"This is not {encoding} text; save the file as UTF-8.") from None


def _decode_line(line: bytes) -> str:
    """Each line is decoded alone, since a UTF-8 file may have had lines added in a code page."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="backslashreplace")


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 gives itself away by the zero byte in each ASCII character."""
    even, odd = data[0:1000:2].count(0), data[1:1000:2].count(0)
    if abs(even - odd) <= len(data[:1000]) / 8:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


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
    _refuse_folder(path)
    target = Path(os.path.realpath(path))
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise TransportError("This is read-only, or not a regular file; choose another path.")
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        draft.touch(exist_ok=False)
        yield draft, target
    finally:
        draft.unlink(missing_ok=True)
