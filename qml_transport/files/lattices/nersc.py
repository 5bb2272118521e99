"""The NERSC archive format: lines of ``KEY = value`` between two marks, and then the links."""

import re
from dataclasses import replace

import numpy as np

from qml_transport.errors import TransportError
from qml_transport.files.lattices.links import AXES, Layout, check_sum, count, mismatch
from qml_transport.files.text import shown
from qml_transport.graphs.lattice import Lattice

_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*BEGIN_HEADER\b")
_END = re.compile(rb"^[ \t]*END_HEADER[ \t]*\r?\n", re.MULTILINE)
_LONGEST_HEADER = 2**20
_TOLERANCE = 1e-5
"""How far a mean in the header may be from that of the links, which may be in single precision."""


def is_nersc(data: bytes) -> bool:
    return bool(_START.match(data))


def parse_nersc(data: bytes, verify: bool = True) -> Lattice:
    """The lattice of a file. ``verify`` holds it to the header's checksum and means."""
    if not is_nersc(data):
        raise TransportError("A NERSC file starts with BEGIN_HEADER, and this does not.")
    if not (end := _END.search(data, 0, _LONGEST_HEADER)):
        raise TransportError("The header has no line END_HEADER; the file may be cut short.")
    header, block = _fields(data[: end.start()]), memoryview(data)[end.end() :]
    layout, order_is_stated = _layout(header)
    layout.check_length(block)
    if not order_is_stated:
        layout = layout.in_order_of(block)
    if verify and "CHECKSUM" in header:
        check_sum("CHECKSUM", header["CHECKSUM"], _checksum(block, layout))
    lattice = layout.decode(block)
    for key, measure in ("LINK_TRACE", lattice.link_trace), ("PLAQUETTE", lattice.plaquette):
        if verify and key in header:
            _check_mean(key, header[key], measure())
    return lattice


def format_nersc(lattice: Lattice, layout: Layout) -> bytes:
    """A file, with the header's means taken from the links as they are stored."""
    block, k = memoryview(layout.encode(lattice)), layout.size
    stored = layout.decode(block)
    fields = {
        "HDR_VERSION": "1.0",
        "DATATYPE": f"4D_SU{k}_GAUGE" + (f"_{k}x{k}" if layout.rows == k else ""),
        "STORAGE_FORMAT": "1.0",
        **{f"DIMENSION_{axis}": side for axis, side in enumerate(layout.shape, start=1)},
        "LINK_TRACE": f"{stored.link_trace():.15f}",
        "PLAQUETTE": f"{stored.plaquette():.15f}",
        **{f"BOUNDARY_{axis + 1}": "PERIODIC" for axis in range(AXES)},
        "CHECKSUM": f"{_checksum(block, layout):08x}",
        "SEQUENCE_NUMBER": 1,  # some readers need one
        "CREATOR": "qml_transport",
        "FLOATING_POINT": f"IEEE{layout.precision}BIG",
    }
    lines = "".join(f"{key} = {value}\n" for key, value in fields.items())
    return f"BEGIN_HEADER\n{lines}END_HEADER\n".encode() + block


def _fields(header: bytes) -> dict[str, str]:
    """The values by key, which may be in any case. One that is empty counts as absent."""
    fields: dict[str, str] = {}
    for line in header.split(b"\n"):
        key, _, value = (part.strip() for part in line.decode("latin-1").partition("="))
        key = key.upper()
        if value and fields.setdefault(key, value) != value and _is_used(key):
            raise TransportError(f"The header gives two values of {key}; remove the wrong one.")
    return fields


def _is_used(key: str) -> bool:
    return bool(re.fullmatch(r"DATATYPE|DIMENSION_\d|FLOATING_POINT|CHECKSUM", key))


def _layout(header: dict[str, str]) -> tuple[Layout, bool]:
    """The layout, and whether its byte order is stated: programs differ on a bare ``IEEE32``."""
    sides = [f"DIMENSION_{axis + 1}" for axis in range(AXES)]
    if missing := [key for key in ("DATATYPE", *sides) if key not in header]:
        raise TransportError(f"The header lacks {missing[0]}; add a line '{missing[0]} = ...'.")
    kind = re.fullmatch(r"4D_SU([2-9]|[1-9]\d)_GAUGE(_\1X\1)?", header["DATATYPE"].upper())
    if not kind:
        raise TransportError(
            f"DATATYPE is {shown(header['DATATYPE'])}; a gauge field has 4D_SU3_GAUGE or "
            "4D_SU3_GAUGE_3x3, or the same with another size."
        )
    # The oldest files have no such line, and are in single precision.
    numbers = header.get("FLOATING_POINT", "IEEE32")
    if not (form := re.fullmatch(r"IEEE(32|64)(BIG|LITTLE|SMALL)?", numbers.upper())):
        raise TransportError(
            f"FLOATING_POINT is {shown(numbers)}; convert the file to IEEE32BIG, IEEE64BIG, "
            "IEEE32LITTLE or IEEE64LITTLE."
        )
    size, shape = int(kind[1]), tuple(count(key, header[key]) for key in sides)
    layout = Layout(shape, size, size if kind[2] else size - 1, int(form[1]))
    return replace(layout, byte_order=">" if form[2] in ("BIG", None) else "<"), bool(form[2])


def _checksum(block: memoryview, layout: Layout) -> int:
    """The sum of the stored 32-bit words, modulo 2^32."""
    return int(np.frombuffer(block, f"{layout.byte_order}u4").sum(dtype=np.uint32))


def _check_mean(key: str, stated: str, found: float) -> None:
    """The checksum misses links that are merely in the wrong places; these means do not."""
    text = stated.upper().replace("D", "E")  # Fortran writes 0.5D+00.
    if not (number := re.fullmatch(r"[-+]?(?=\.?\d)\d*(?:\.(\d*))?(?:E([-+]?0*\d{1,2}))?", text)):
        raise TransportError(f"{key} is {shown(stated)}; it must be a number.")
    last_digit = 10.0 ** (int(number[2] or 0) - len(number[1] or ""))
    if abs(float(text) - found) > _TOLERANCE + last_digit / 2:
        raise mismatch(key, stated, f"{found:.10f}")
