"""A file that is being read: its bytes, and its text as people's programs save it."""

import codecs
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from qml_transport import checks
from qml_transport.errors import TransportError
from qml_transport.files import limits
from qml_transport.files.text import COMMENT_MARKS, LineError, refuse_folder

# The mark of UTF-32 comes first, since it begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CHUNK = 2**16
_DECODED_BYTES_PER_BYTE = 10
"""A character may take four bytes in memory, and mending line ends makes a copy."""


@dataclass(eq=False)
class Source:
    """The content of a file, and the remarks on it that its reader has for the user."""

    path: Path
    data: bytes
    encoding: str | None = None
    """The code page that the user named. A byte-order mark overrules it."""
    encoding_is_guessed: bool = False
    remarks: list[str] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        """The decoded content, with every line ending as a line feed."""
        if self.data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
            raise TransportError("This is an archive or a workbook; unpack it, or save it as CSV.")
        require_memory(_DECODED_BYTES_PER_BYTE * len(self.data))
        text, self.encoding_is_guessed = _decode(self.data, self.encoding)
        if "\0" in text:
            raise LineError(
                text.count("\n", 0, text.index("\0")) + 1,
                "Found a zero byte, so this is damaged or not a text file; copy it again, or give "
                "its format.",
            )
        # Files that were joined keep a mark where each began, and DOS ends a file with Ctrl-Z.
        text = text.lstrip("\ufeff")
        for ending in ("\r\n", "\r", "\n\ufeff"):
            text = text.replace(ending, "\n")
        text = text.removesuffix("\x1a")
        if not text or text.isspace():
            raise LineError(1, "The file is empty; check that it was saved.")
        return text

    def all_lines(self) -> Iterator[tuple[int, str]]:
        """Every line with its number. Only a part of the text is split at a time."""
        text, start, number = self.text, 0, 1
        while start < len(text):
            if (stop := text.find("\n", start + _CHUNK)) < 0:
                stop = len(text)
            lines = text[start:stop].split("\n")
            yield from enumerate(lines, number)
            start, number = stop + 1, number + len(lines)

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are neither blank nor comments, trimmed and with their numbers."""
        for number, line in self.all_lines():
            if (line := line.strip()) and not line.startswith(COMMENT_MARKS):
                yield number, line

    def require_memory(self, per_byte: int, per_mark: Mapping[str, int]) -> None:
        """Refuse a file that would not fit, from the bytes needed for its size and its marks."""
        marks = sum(self.text.count(mark) * size for mark, size in per_mark.items())
        require_memory(per_byte * len(self.data) + marks)

    def warn(self, remark: str) -> None:
        """Keep a remark, which becomes a warning once the file has been read."""
        self.remarks.append(remark)


def read_source(path: Path, encoding: str | None = None) -> Source:
    """Read the bytes of a file or a pipe."""
    refuse_folder(path)
    _check_size(path.stat().st_size)
    data = bytearray()
    with path.open("rb") as stream:
        # A pipe does not tell its size in advance.
        while chunk := stream.read(_CHUNK):
            data += chunk
            _check_size(len(data))
    return Source(path, bytes(data), encoding)


def require_memory(needed: float) -> None:
    """Refuse a file whose reading needs more bytes than are free."""
    checks.require_memory(needed, "Reading it", "Use a smaller graph.")


def _check_size(size: int) -> None:
    limits.at_most(limits.MAX_BYTES, size, "The size in bytes")
    require_memory(3 * size)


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
