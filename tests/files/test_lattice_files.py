import numpy as np
import pytest

import qml_transport as qt
from tests.lattices import LINKS, PLAQUETTE, ildg, ildg_records, nersc, random_su, record

NERSC, RECORDS = nersc(), ildg_records()
ILDG = b"".join(RECORDS)


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "conf.100").write_bytes(data)
        return qt.read_lattice(tmp_path / "conf.100", **options)

    return read


def flipped(data, position):
    return data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :]


@pytest.mark.parametrize("rows", [2, 3])
@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("write", [nersc, ildg])
def test_every_layout_gives_the_links(read, write, order, bits, rows):
    found = read(write(order, bits, rows)).links
    np.testing.assert_allclose(found, LINKS, rtol=0, atol=2e-7 if bits == 32 else 1e-14)


@pytest.mark.parametrize("name", ["IEEE32", None])
@pytest.mark.parametrize("order", "<>")
def test_an_unstated_byte_order_is_told_from_the_links(read, order, name):
    found = read(nersc(order, 32, 2, FLOATING_POINT=name)).links
    np.testing.assert_allclose(found, LINKS, rtol=0, atol=2e-7)


def test_loose_headers_and_further_records(read):
    header, _, data = nersc(PLAQUETTE=None, CREATOR="Zoë = me", NOTE="").partition(b"END_HEADER\n")
    loose = header.replace(b" = ", b"\t=").replace(b"\n", b" \r\n\n") + b"END_HEADER\r\n" + data
    another_field = record("scidac-binary-data", bytes(9)) + ildg_records(">", 32)[-1]
    for content in loose, ILDG + another_field, b"".join(RECORDS[:3]) + another_field:
        np.testing.assert_array_equal(read(content).links, LINKS)


@pytest.mark.parametrize("exponent", ["D-01", "e-001"])
def test_numbers_as_fortran_and_windows_write_them(read, exponent):
    content = b"\xef\xbb\xbf" + nersc(PLAQUETTE=f"{10 * PLAQUETTE:.8f}{exponent}")
    np.testing.assert_array_equal(read(content).links, LINKS)
    with pytest.raises(qt.TransportError, match="the links give"):
        read(nersc(PLAQUETTE=f"{PLAQUETTE:.8f}{exponent}"))


@pytest.mark.parametrize("k", [2, 4])
def test_other_sizes_with_a_row_left_out(read, k):
    links = random_su((2, 1, 2, 3, 4), k)
    np.testing.assert_allclose(read(ildg(">", 64, k - 1, links)).links, links, rtol=0, atol=1e-13)


@pytest.mark.parametrize("content", [NERSC, ILDG], ids=["nersc", "ildg"])
def test_read_graph_orients_each_link_towards_its_site(tmp_path, content):
    (tmp_path / "conf").write_bytes(content)
    graph = qt.read_graph(tmp_path / "conf")
    labels = dict(zip(graph.edges, graph.matrices, strict=True))
    assert len(labels) == 480
    for ahead, site, axis in [((0, 1, 3, 4), (2, 1, 3, 4), 0), ((0, 0, 0, 0), (0, 1, 0, 0), 1)]:
        np.testing.assert_allclose(labels[ahead, site], LINKS[(*site, axis)], rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NERSC[:-1], "cut short.* 69,120 bytes, and it has 69,119"),
        (NERSC + bytes(8), "does not match its header"),
        (NERSC[:100], "no line END_HEADER"),
        (flipped(NERSC, len(NERSC) - 1), "CHECKSUM is"),
        (nersc(DIMENSION_1=2, DIMENSION_2=3), "PLAQUETTE is"),
        (nersc(LINK_TRACE="0.1"), "LINK_TRACE is"),
        (nersc(PLAQUETTE="nan"), "must be a number"),
        (nersc(CHECKSUM=None, checksum="1"), "CHECKSUM is"),
        (nersc(CHECKSUM="xyz"), "hexadecimal"),
        (nersc(DIMENSION_4=None), "lacks DIMENSION_4"),
        (nersc(DIMENSION_4=0), "positive whole number"),
        (nersc(DIMENSION_4=10**8), "cut short"),
        (nersc(DATATYPE="RANLUX48"), "DATATYPE is"),
        (nersc(FLOATING_POINT="TIDSP32"), "FLOATING_POINT is"),
        (nersc(FLOATING_POINT="IEEE64LITTLE", CHECKSUM=None), "not unitary"),
        (NERSC.replace(b"END_", b"DIMENSION_1 = 4\nEND_"), "two values of DIMENSION_1"),
        (ILDG[:5000], "cut short, in the record 'ildg-binary-data'"),
        (ILDG[:200], "cut short, in the header"),
        (ILDG + b"junk", "No LIME record starts"),
        (flipped(ILDG, 5007), "checksum suma is"),
        (b"".join(RECORDS[:2]), "0 records of type ildg-binary-data"),
        (ILDG + ILDG, "2 records of type ildg-binary-data"),
        (b"".join(RECORDS[2:]), "No record of type ildg-format"),
        (ildg(lt=None), "lacks <lt>"),
        (ildg(precision=32), "does not match its header"),
        (ildg(precision=16), "32 or 64"),
        (ildg(field="u1phase"), "The field is 'u1phase'"),
        (ildg(">", 64, 1), "rows is 1"),
        (ildg(links=LINKS * np.nan), "not unitary"),
        (b"", "starts neither"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_refused_with_its_cause(read, content, message):
    with pytest.raises(qt.TransportError, match=f"conf.100: .*{message}"):
        read(content)


@pytest.mark.parametrize("content", [NERSC, ILDG], ids=["nersc", "ildg"])
def test_no_cut_or_flipped_bit_gives_other_links(read, content):
    places = [*range(0, 700, 7), *range(700, len(content), 3001), *range(-400, 0, 13)]
    for place in places:
        for damaged in content[:place], flipped(content, place % len(content)):
            try:
                found = read(damaged).links
            except qt.TransportError:
                continue
            np.testing.assert_array_equal(found, LINKS)


def test_verify_can_be_turned_off(read):
    found = read(nersc(CHECKSUM="0", PLAQUETTE="0.9"), verify=False)
    np.testing.assert_array_equal(found.links, LINKS)


@pytest.mark.parametrize(("bits", "rows"), [(64, 3), (32, 2)])
def test_saved_files_hold_the_expected_bytes_and_checksums(tmp_path, bits, rows):
    for name in "a.nersc", "a.ildg":
        qt.write_lattice(qt.Lattice(LINKS), tmp_path / name, precision=bits, compress=rows == 2)
        np.testing.assert_allclose(qt.read_lattice(tmp_path / name).links, LINKS, rtol=0, atol=2e-7)
    header, _, data = nersc(">", bits, rows).partition(b"END_HEADER\n")
    saved = (tmp_path / "a.nersc").read_bytes()
    assert saved.endswith(b"END_HEADER\n" + data)
    checksum = int(header.split(b"CHECKSUM = ")[1].split()[0], 16)
    assert b"CHECKSUM = %08x" % checksum in saved
    saved, expected = (tmp_path / "a.ildg").read_bytes(), ildg_records(">", bits, rows)
    assert expected[2][8:] in saved
    assert expected[4][expected[4].index(b"<suma>") :].rstrip(b"\0") in saved
    assert saved[4:8] == b"\0\1\x80\0"


@pytest.mark.parametrize("name", ["a.nersc", "a.lime", "a.json"])
def test_a_graph_is_saved_and_comes_back_as_the_lattice(tmp_path, name):
    qt.write_graph(qt.Lattice(LINKS).graph, tmp_path / name)
    found = qt.Lattice.from_graph(qt.read_graph(tmp_path / name)).links
    np.testing.assert_allclose(found, LINKS, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("links", "name", "message"),
    [
        (LINKS, "a.dat", "End the name"),
        (LINKS * 1j, "a.nersc", r"SU\(k\) links on four axes"),
        (LINKS[0, ..., :3, :, :], "a.ildg", r"SU\(k\) links on four axes"),
    ],
)
def test_what_a_format_cannot_hold_leaves_the_old_file(tmp_path, links, name, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(qt.TransportError, match=message):
        qt.write_lattice(qt.Lattice(links), tmp_path / name)
    assert (tmp_path / name).read_text() == "old"
