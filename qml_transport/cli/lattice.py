"""``qml-transport lattice``."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from qml_transport import checks
from qml_transport.cli import inputs, outputs
from qml_transport.cli.answer import Answer
from qml_transport.cli.arguments import UsageError
from qml_transport.files.formats import format_of_suffix
from qml_transport.files.lattices.archives import ARCHIVES, archive_of_suffix, read_with_format
from qml_transport.files.writing import gauge_bytes
from qml_transport.gauge.synchronization.synchronize import synchronize
from qml_transport.graphs.lattice import Lattice


def run(arguments: Namespace) -> Answer:
    """Measure a gauge field, in Landau gauge if that is asked for, and save it."""
    _check_flags(arguments)
    lattice, format = read_with_format(arguments.file, not arguments.no_verify)
    fields: dict[str, Any] = {"format": format, "shape": lattice.shape}
    fixing, fit = {}, None
    if arguments.landau:
        options = inputs.given(arguments, "max_iterations", "seed")
        fit = synchronize(lattice.graph, "SU(k)", certify=False, **options)
        fields |= {"link_trace_before": lattice.link_trace(), "converged": fit.converged}
        lattice = lattice.in_gauge(fit.gauge)
        fields["divergence"] = lattice.divergence()
        fixing = {
            "before fixing": f"{fields['link_trace_before']:.10g}",
            "divergence": f"{fields['divergence']:.2g}",
            "converged": "yes" if fit.converged else "no",
        }
    loops, polyakov = _wilson_loops(lattice, arguments.wilson_loops or 0), lattice.polyakov_loop()
    rows = {"format": format.upper()} | lattice.rows() | fixing
    rows["Polyakov loop"] = f"{polyakov.real:.6g} {polyakov.imag:+.6g}i"
    for r, row in enumerate(loops, start=1):
        rows[f"W({r}, t)"] = "  ".join(f"{value:.6f}" for value in row)

    def all_fields() -> dict[str, Any]:
        return fields | {
            "dimension": lattice.links.shape[-1],
            "plaquette": lattice.plaquette(),
            "link_trace": lattice.link_trace(),
            "polyakov_loop": [polyakov.real, polyakov.imag],
            "wilson_loops": loops,
        }

    def links_bytes(file: Path) -> bytes:
        options = inputs.given(arguments, "precision", "compress")
        return ARCHIVES[archive_of_suffix(file) or format].lattice_bytes(lattice, **options)

    def save() -> None:
        if arguments.save_links is not None:
            outputs.save(arguments.save_links, links_bytes)
        if fit and arguments.save_gauge is not None:
            outputs.save(arguments.save_gauge, partial(gauge_bytes, fit.gauge))

    return Answer(rows, all_fields, save)


def _check_flags(arguments: Namespace) -> None:
    if not arguments.file:
        raise UsageError("Give a NERSC or ILDG file.")
    if not arguments.landau:
        inputs.refuse(arguments, ("save_gauge", "max_iterations"), "needs --landau")
    if arguments.save_links is None:
        inputs.refuse(arguments, ("precision", "compress"), "needs --save-links")
    elif format_of_suffix(Path(arguments.save_links)) not in (None, *ARCHIVES):
        raise UsageError("--save-links saves NERSC or ILDG; end the name in .nersc or .ildg.")
    if arguments.save_gauge and format_of_suffix(Path(arguments.save_gauge)) not in (None, "json"):
        raise UsageError("--save-gauge saves JSON; end the name in .json.")
    if arguments.wilson_loops is not None:
        checks.whole_number("--wilson-loops", arguments.wilson_loops)
    outputs.check_paths(arguments)


def _wilson_loops(lattice: Lattice, largest: int) -> list[list[float]]:
    """A row for each r. No side is longer than the lattice, round which it would wind."""
    radii = range(1, min(largest, *lattice.shape[:-1]) + 1)
    times = range(1, min(largest, lattice.shape[-1]) + 1)
    return [[lattice.wilson_loop(r, t) for t in times] for r in radii]
