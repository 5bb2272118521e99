"""LIME, the container of ILDG files: records with a type, grouped into messages.

The format is that of the SciDAC Software Coordinating Committee's "LIME, Version 1.1", appendix A.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qml_transport.errors import TransportError
from qml_transport.files.text import shown

_HEADER = struct.Struct(">4sHHQ128s")
_MAGIC = bytes.fromhex("456789ab")
_VERSION = 1
_FIRST, _LAST = 1 << 15, 1 << 14
"""The flags of the records that begin and end a message."""


class Record(NamedTuple):
    type: str
    data: bytes | memoryview


def is_lime(data: bytes) -> bool:
    return data.startswith(_MAGIC)


def parse_records(data: bytes) -> Iterator[Record]:
    """The records of a file, without copying them. Writers set the flags too loosely to check."""
    start = 0
    while start < len(data):
        if not _MAGIC.startswith(data[start : start + len(_MAGIC)]):
            raise TransportError(
                f"No LIME record starts at byte {start:,}, so this is damaged or not an ILDG file; "
                "copy it again, as a binary file."
            )
        if (body := start + _HEADER.size) > len(data):
            raise _cut_short("the header of a record")
        *_, length, name = _HEADER.unpack_from(data, start)
        kind = name.partition(b"\0")[0].decode("latin-1")
        if body + length > len(data):
            raise _cut_short(f"the record {shown(kind)}")
        yield Record(kind, memoryview(data)[body : body + length])
        start = body + length + -length % 8


def format_message(records: Sequence[Record]) -> bytes:
    """Some records as one message, each padded to a multiple of 8 bytes."""
    parts: list[bytes | memoryview] = []
    for number, (kind, data) in enumerate(records, start=1):
        flags = _FIRST * (number == 1) | _LAST * (number == len(records))
        header = _HEADER.pack(_MAGIC, _VERSION, flags, len(data), kind.encode())
        parts += [header, data, bytes(-len(data) % 8)]
    return b"".join(parts)


def _cut_short(place: str) -> TransportError:
    return TransportError(f"The file is cut short, in {place}; copy it again.")
