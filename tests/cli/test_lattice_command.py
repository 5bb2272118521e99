from pathlib import Path

import numpy as np
import pytest

import qml_transport as qt
from tests.lattices import LINK_TRACE, LINKS, PLAQUETTE, ildg, nersc, rectangle


@pytest.fixture(autouse=True)
def _files(cli):
    Path("conf").write_bytes(nersc())


def test_measures_a_field(cli):
    fields = cli.json("lattice conf --wilson-loops 3")
    assert (fields["format"], fields["shape"]) == ("nersc", [3, 2, 4, 5])
    assert fields["plaquette"] == pytest.approx(PLAQUETTE)
    assert np.shape(fields["wilson_loops"]) == (2, 3)
    expected = np.mean([rectangle(LINKS, 2, 3, axis, 3) for axis in range(3)])
    assert fields["wilson_loops"][1][2] == pytest.approx(expected)
    assert cli.rows("lattice conf --wilson-loops 3")["W(2, t)"].endswith(f"{expected:.6f}")


def test_fixes_landau_gauge_and_saves_the_links_and_the_gauge(cli):
    fields = cli.json("lattice conf --landau --save-links fixed.ildg --save-gauge g.json")
    assert fields["converged"]
    assert fields["link_trace"] > fields["link_trace_before"] == pytest.approx(LINK_TRACE)
    fixed = qt.read_lattice("fixed.ildg")
    assert fixed.divergence() < 1e-13
    again = qt.Lattice(LINKS).in_gauge(qt.read_gauge("g.json"))
    np.testing.assert_allclose(again.links, fixed.links, rtol=0, atol=1e-13)


def test_another_name_keeps_the_format(cli):
    Path("other").write_bytes(ildg("<"))
    cli.text("lattice other --save-links conf.7 --precision 32 --compress")
    assert cli.rows("lattice conf.7")["format"] == "ILDG"
    assert Path("conf.7").stat().st_size < 24_000


def test_sync_reads_a_field(cli):
    assert cli.rows("sync conf --group SU3 --no-certify")["group"] == "SU(3)"


def test_a_wrong_checksum_can_be_overruled(cli):
    Path("conf").write_bytes(nersc(CHECKSUM="1"))
    assert "--no-verify" in cli.error("lattice conf")
    assert cli.json("lattice conf --no-verify")["plaquette"] == pytest.approx(PLAQUETTE)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "Give a NERSC or ILDG file"),
        ("path.csv", 1, "starts neither"),
        ("conf --save-gauge g.json", 2, "needs --landau"),
        ("conf --compress", 2, "needs --save-links"),
        ("conf --save-links a.json", 2, "saves NERSC or ILDG"),
        ("conf --save-links conf", 1, "would replace the input"),
    ],
)
def test_bad_lines(cli, line, status, message):
    assert message in cli.error(f"lattice {line}", status)
