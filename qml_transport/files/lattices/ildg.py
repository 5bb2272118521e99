"""The format of the International Lattice Data Grid: LIME records of XML and of links."""

import re
import zlib
from collections.abc import Mapping

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files.lattices.lime import Record, format_message, parse_records
from qml_transport.files.lattices.links import Layout, check_sum, count
from qml_transport.files.text import shown
from qml_transport.graphs.lattice import Lattice

_FORMAT, _LINKS, _CHECKSUM = "ildg-format", "ildg-binary-data", "scidac-checksum"
_SIDES = ("lx", "ly", "lz", "lt")
_SUMS = {"suma": 29, "sumb": 31}


def parse_ildg(data: bytes, verify: bool = True) -> Lattice:
    """The lattice of a file. ``verify`` holds it to its SciDAC checksum, if it has one."""
    records = list(parse_records(data))
    places = [place for place, record in enumerate(records) if record.type == _LINKS]
    if len(places) != 1:
        raise TransportError(
            f"The file has {len(places)} records of type {_LINKS}; give an ILDG file with one "
            "gauge field, and check that it is whole."
        )
    (place,) = places
    formats = [record for record in records[:place] if record.type == _FORMAT]
    if not formats:
        raise TransportError(
            f"No record of type {_FORMAT} precedes the links, so their layout is unknown; write "
            "the file again as ILDG."
        )
    block, layout = memoryview(records[place].data), _layout(formats[-1])
    layout.check_length(block)
    if verify and (stated := _checksum_record(records[place + 1 :])):
        for name, found in _checksums(block, layout).items():
            check_sum(f"The checksum {name}", _element(stated, name), found)
    # The format is big-endian, but some programs write their machine's order.
    return layout.in_order_of(block).decode(block)


def format_ildg(lattice: Lattice, layout: Layout) -> bytes:
    """A file of one message: the layout, the links and their checksum."""
    block, whole = layout.encode(lattice), layout.rows == layout.size
    described = {
        "version": "1.0" if whole else "1.2",
        "field": f"su{layout.size}gauge",
        **({} if whole else {"rows": layout.rows}),
        "precision": layout.precision,
        **dict(zip(_SIDES, layout.shape, strict=True)),
    }
    sums = {name: f"{value:x}" for name, value in _checksums(memoryview(block), layout).items()}
    return format_message(
        [
            Record(_FORMAT, _xml("ildgFormat", described, ' xmlns="http://www.lqcd.org/ildg"')),
            Record(_LINKS, block),
            Record(_CHECKSUM, _xml("scidacChecksum", {"version": "1.0", **sums})),
        ]
    )


def _layout(record: Record) -> Layout:
    field, precision = _element(record, "field"), _element(record, "precision")
    if not (kind := re.fullmatch(r"su([2-9]|[1-9]\d)gauge", field)):
        raise TransportError(f"The field is {shown(field)}; give an SU(k) one, such as su3gauge.")
    if precision not in ("32", "64"):
        raise TransportError(f"The precision is {shown(precision)}; it must be 32 or 64.")
    size = int(kind[1])
    if (rows := count("rows", _element(record, "rows", str(size)))) not in (size - 1, size):
        raise TransportError(f"rows is {rows}; for {field} it must be {size - 1} or {size}.")
    shape = tuple(count(side, _element(record, side)) for side in _SIDES)
    return Layout(shape, size, rows, int(precision))


def _checksum_record(following: list[Record]) -> Record | None:
    """The checksum of the links. One that comes after another field belongs to that field."""
    for record in following:
        if record.type == _CHECKSUM:
            return record
        if record.type.endswith("binary-data"):
            break
    return None


def _checksums(block: memoryview, layout: Layout) -> dict[str, int]:
    """SciDAC's: the XOR of each site's CRC-32, rotated left by its number modulo 29, and 31."""
    step = layout.site_bytes
    codes = (zlib.crc32(block[start : start + step]) for start in range(0, len(block), step))
    words, sums = np.fromiter(codes, np.uint64), {}
    for name, period in _SUMS.items():
        shifted = words << np.arange(len(words), dtype=np.uint64) % period
        sums[name] = int(np.bitwise_xor.reduce(shifted | shifted >> 32)) % 2**32
    return sums


def _element(record: Record, name: str, default: str | None = None) -> str:
    """The text of an XML element. Real files end in zero bytes or are not well formed otherwise."""
    text = re.sub(r"<!--.*?(?:-->|\Z)", "", bytes(record.data).decode("latin-1"), flags=re.DOTALL)
    if match := re.search(rf"<(?:\w+:)?{name}(?:\s[^<>]*)?>([^<]*)</", text):
        return match[1].strip()
    if default is None:
        raise TransportError(f"The record {record.type} lacks <{name}>; the file is damaged.")
    return default


def _xml(root: str, fields: Mapping[str, object], attributes: str = "") -> bytes:
    body = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{root}{attributes}>{body}</{root}>'.encode()
