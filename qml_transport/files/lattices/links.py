"""The block of numbers that both formats share.

From slowest to fastest, it runs over t, z, y, x, the axis (x first), the row, the column, and the
real and imaginary part. The last row of each link may be left out, as in SU(k) the others fix it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qml_transport import checks
from qml_transport.errors import TransportError
from qml_transport.files.text import shown
from qml_transport.graphs.lattice import Lattice, are_unitary, has_unit_determinants

AXES = 4
_REVERSED_SITES = (3, 2, 1, 0, 4, 5, 6)
_COPIES = 6
"""How many arrays the size of the links are held at once, to check them and make a graph."""


@dataclass(frozen=True)
class Layout:
    """How the links of a lattice are stored."""

    shape: tuple[int, ...]
    size: int
    """The k of SU(k)."""
    rows: int
    precision: int
    """The bits of a real number."""
    byte_order: str = ">"

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"{self.byte_order}c{self.precision // 4}")

    @property
    def site_bytes(self) -> int:
        return AXES * self.rows * self.size * self.dtype.itemsize

    def check_length(self, data: memoryview) -> None:
        """Refuse data of another length than the header promises."""
        if len(data) != (needed := math.prod(self.shape) * self.site_bytes):
            cause = "is cut short" if len(data) < needed else "does not match its header"
            raise TransportError(
                f"The file {cause}: {' x '.join(map(str, self.shape))} sites with {self.rows} rows "
                f"in {self.precision} bits take {needed:,} bytes, and it has {len(data):,}. Copy "
                "it again, as a binary file."
            )

    def in_order_of(self, data: memoryview) -> "Layout":
        """This layout, or the one with the other byte order if only that gives unitary links."""
        other = replace(self, byte_order="<" if self.byte_order == ">" else ">")
        first_sites = (each._stored(data[: self.site_bytes]) for each in (self, other))
        fits, other_fits = (are_unitary(links).all() for links in first_sites)
        return other if other_fits and not fits else self

    def decode(self, data: memoryview) -> Lattice:
        """The lattice that some data of the right length hold."""
        needed = _COPIES * 16 * math.prod(self.shape) * AXES * self.size**2
        checks.require_memory(needed, "Reading it", "Use a smaller lattice.")
        links = self._stored(data)
        if self.rows < self.size:
            links = _completed(links)
        shape = (*self.shape[::-1], AXES, self.size, self.size)
        return Lattice(links.reshape(shape).transpose(_REVERSED_SITES))

    def encode(self, lattice: Lattice) -> bytes:
        return (
            lattice.links.transpose(_REVERSED_SITES)[..., : self.rows, :]
            .astype(self.dtype)
            .tobytes()
        )

    def _stored(self, data: memoryview) -> np.ndarray:
        with np.errstate(all="ignore"):  # damaged data can hold any bits
            return np.frombuffer(data, self.dtype).astype(complex).reshape(-1, self.rows, self.size)


def layout_for(lattice: Lattice, precision: int, compressed: bool) -> Layout:
    """The big-endian layout of a lattice, which must be an SU(k) field with four axes."""
    size = lattice.links.shape[-1]
    if len(lattice.shape) != AXES or size < 2 or not has_unit_determinants(lattice.links):
        raise TransportError(
            "NERSC and ILDG files hold SU(k) links on four axes, and this field is not one; save "
            "its graph as JSON. To fix a gauge within SU(k), name that group in synchronize."
        )
    return Layout(lattice.shape, size, size - compressed, precision)


def count(name: str, text: str) -> int:
    """A positive whole number from a header."""
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text)):
        raise TransportError(f"{name} is {shown(text)}; it must be a positive whole number.")
    return int(text)


def check_sum(name: str, stated: str, found: int) -> None:
    """Refuse data whose checksum is not the hexadecimal one in the file."""
    try:
        matches = int(stated, 16) == found
    except ValueError:
        raise TransportError(f"{name} is {shown(stated)}; it must be hexadecimal.") from None
    if not matches:
        raise mismatch(name, stated, f"{found:x}")


def mismatch(name: str, stated: str, found: str) -> TransportError:
    return TransportError(
        f"{name} is {shown(stated)} in the file, but the links give {found}. The file is damaged, "
        "so copy it again; or read it as it is, with read_lattice(path, verify=False) or "
        "'qml-transport lattice --no-verify'."
    )


def _completed(rows: np.ndarray) -> np.ndarray:
    """Add the last row of each element of SU(k): the conjugates of its cofactors."""
    size = rows.shape[-1]
    with np.errstate(all="ignore"):
        minors = [np.linalg.det(np.delete(rows, column, axis=2)) for column in range(size)]
        last = np.stack(minors, axis=1).conj() * (-1) ** (size - 1 + np.arange(size))
    return np.concatenate([rows, last[:, None]], axis=1)
