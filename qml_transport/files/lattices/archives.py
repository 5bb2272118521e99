"""Reading and saving gauge fields, as lattices or as graphs."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from qml_transport import checks
from qml_transport.errors import TransportError
from qml_transport.files.lattices import ildg, lime, nersc
from qml_transport.files.lattices.links import Layout, layout_for
from qml_transport.files.source import Source, read_source
from qml_transport.files.text import FilePath, naming_errors, shown, write_bytes
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.lattice import Lattice


class Archive(NamedTuple):
    """One format. Its methods are what the table of graph formats asks for."""

    suffixes: tuple[str, ...]
    begins: Callable[[bytes], bool]
    parse: Callable[[bytes, bool], Lattice]
    format: Callable[[Lattice, Layout], bytes]

    def read_graph(self, source: Source) -> ConnectionGraph:
        return self.parse(source.data, True).graph

    def recognises(self, source: Source) -> bool:
        return self.begins(source.data)

    def graph_bytes(self, graph: ConnectionGraph, _: Path) -> bytes:
        return self.lattice_bytes(Lattice.from_graph(graph))

    def lattice_bytes(self, lattice: Lattice, precision: int = 64, compress: bool = False) -> bytes:
        return self.format(lattice, layout_for(lattice, precision, compress))


ARCHIVES = {
    "nersc": Archive((".nersc",), nersc.is_nersc, nersc.parse_nersc, nersc.format_nersc),
    "ildg": Archive((".ildg", ".lime"), lime.is_lime, ildg.parse_ildg, ildg.format_ildg),
}


def read_lattice(path: FilePath, *, verify: bool = True) -> Lattice:
    """Read a gauge field from a NERSC or an ILDG file. Its content tells which.

    Args:
        path: the file. :func:`read_graph` reads it too, and gives the lattice's graph.
        verify: hold the links to the checksum, plaquette and link trace that the file states.

    Raises:
        TransportError: for a file that is missing, of another format, cut short or damaged.

    >>> import tempfile
    >>> cold = qt.Lattice(np.tile(np.eye(3), (2, 2, 2, 4, 4, 1, 1)))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qt.write_lattice(cold, f"{folder}/a.ildg")
    ...     qt.read_lattice(f"{folder}/a.ildg")
    <Lattice: sites 2 x 2 x 2 x 4; links 3 x 3; plaquette 1; link trace 1>
    """
    return read_with_format(path, verify)[0]


def read_with_format(path: FilePath, verify: bool) -> tuple[Lattice, str]:
    """The lattice of a file, and the name of its format."""
    checks.one_of("verify", verify, False, True)
    with naming_errors(path) as file:
        source = read_source(file)
        for name, archive in ARCHIVES.items():
            if archive.recognises(source):
                return archive.parse(source.data, verify), name
        raise TransportError(
            "This starts neither with NERSC's BEGIN_HEADER nor with a LIME record of ILDG; give a "
            "gauge field in one of those formats, and unpack it if it is compressed."
        )


def write_lattice(
    lattice: Lattice,
    path: FilePath,
    *,
    format: str | None = None,
    precision: int = 64,
    compress: bool = False,
) -> None:
    """Save an SU(k) gauge field on four axes, big-endian and with its checksum.

    Args:
        lattice: the field.
        path: the file.
        format: ``"nersc"`` or ``"ildg"``. By default the suffix decides: ``.nersc``, or ``.ildg``
            or ``.lime``.
        precision: the bits of a real number, 32 or 64.
        compress: leave out the last row of each link, which the others fix.

    Raises:
        TransportError: for another field, or a file that cannot be written. An existing file then
            stays as it was.

    >>> import os, tempfile
    >>> cold = qt.Lattice(np.tile(np.eye(3), (4, 4, 4, 4, 4, 1, 1)))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qt.write_lattice(cold, f"{folder}/cold.nersc", precision=32, compress=True)
    ...     os.path.getsize(f"{folder}/cold.nersc") // 1024
    48
    """
    if not isinstance(lattice, Lattice):
        raise TransportError(f"Expected a Lattice, then a path; got {shown(lattice)} first.")
    checks.one_of("format", format, None, *ARCHIVES)
    checks.one_of("precision", precision, 32, 64)
    checks.one_of("compress", compress, False, True)
    with naming_errors(path) as file:
        if not (format := format or archive_of_suffix(file)):
            raise TransportError("End the name in .nersc, .ildg or .lime, or give the format.")
        write_bytes(file, ARCHIVES[format].lattice_bytes(lattice, int(precision), bool(compress)))


def archive_of_suffix(path: Path) -> str | None:
    """The format that a file's name stands for, if any."""
    suffix = path.suffix.lower()
    return next((name for name, archive in ARCHIVES.items() if suffix in archive.suffixes), None)
