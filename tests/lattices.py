"""Gauge fields, and files of them that are written number by number, apart from the package."""

import itertools
import struct
import zlib

import numpy as np
from scipy import linalg

SHAPE = (3, 2, 4, 5)


def random_su(shape, k=3, spread=1.0, seed=0):
    x = np.random.default_rng(seed).normal(size=(*shape, k, k, 2)) @ [1, 1j]
    x -= x.conj().swapaxes(-1, -2)
    x -= np.trace(x, axis1=-2, axis2=-1)[..., None, None] * np.eye(k) / k
    return linalg.expm(spread * x)


LINKS = random_su((*SHAPE, 4), spread=0.3)


def walk(links, site, moves):
    """The product of the links along unit moves (axis, 1 or -1)."""
    site, product = np.array(site), np.eye(links.shape[-1])
    for axis, sign in moves:
        behind = site.copy()
        site[axis] = (site[axis] + sign) % links.shape[axis]
        link = links[(*(behind if sign > 0 else site), axis)]
        product = product @ (link if sign > 0 else link.conj().T)
    return product


def rectangle(links, r, t, a, b):
    moves = [(a, 1)] * r + [(b, 1)] * t + [(a, -1)] * r + [(b, -1)] * t
    traces = [np.trace(walk(links, site, moves)).real for site in np.ndindex(links.shape[:-3])]
    return np.mean(traces) / links.shape[-1]


PLAQUETTE = np.mean([rectangle(LINKS, 1, 1, *p) for p in itertools.combinations(range(4), 2)])
LINK_TRACE = np.trace(LINKS, axis1=-2, axis2=-1).real.mean() / 3


def sites(links, order, bits, rows):
    """The bytes of each site, with x fastest."""
    for t, z, y, x in np.ndindex(links.shape[3::-1]):
        entries = [entry for link in links[x, y, z, t] for row in link[:rows] for entry in row]
        numbers = [part for entry in entries for part in (entry.real, entry.imag)]
        yield struct.pack(f"{order}{len(numbers)}{'f' if bits == 32 else 'd'}", *numbers)


def nersc(order=">", bits=64, rows=3, **changes):
    data = b"".join(sites(LINKS, order, bits, rows))
    fields = {
        "DATATYPE": "4D_SU3_GAUGE" + "_3x3" * (rows == 3),
        **{f"DIMENSION_{axis + 1}": side for axis, side in enumerate(SHAPE)},
        "CHECKSUM": f"{sum(struct.unpack(f'{order}{len(data) // 4}I', data)) % 2**32:x}",
        "LINK_TRACE": f"{LINK_TRACE:.10f}",
        "PLAQUETTE": f"{PLAQUETTE:.10f}",
        "FLOATING_POINT": f"IEEE{bits}{'BIG' if order == '>' else 'LITTLE'}",
    } | changes
    lines = "".join(f"{key} = {value}\n" for key, value in fields.items() if value is not None)
    return f"BEGIN_HEADER\n{lines}END_HEADER\n".encode() + data


def record(kind, data):
    header = struct.pack(">IHHQ128s", 1164413355, 1, 0xC000, len(data), kind.encode())
    return header + data + b"\0" * (-len(data) % 8)


def ildg_records(order=">", bits=64, rows=3, links=LINKS, **changes):
    k, blocks, sums = links.shape[-1], list(sites(links, order, bits, rows)), {29: 0, 31: 0}
    for (rank, block), period in itertools.product(enumerate(blocks), sums):
        digits = f"{zlib.crc32(block):032b}"
        sums[period] ^= int(digits[rank % period :] + digits[: rank % period], 2)
    fields = {"field": f"su{k}gauge", "rows": rows if rows < k else None, "precision": bits}
    fields |= dict(zip(("lx", "ly", "lz", "lt"), links.shape, strict=False)) | changes
    body = "".join(f"\n  <{name}> {v} </{name}>" for name, v in fields.items() if v is not None)
    layout = (
        f'<?xml version="1.0"?><ildgFormat xmlns="http://www.lqcd.org/ildg">{body}</ildgFormat>'
    )
    checksum = (
        f"<scidacChecksum><suma>{sums[29]:x}</suma><sumb>{sums[31]:x}</sumb></scidacChecksum>"
    )
    return [
        record("xlf-info", b"beta = 6"),
        record("ildg-format", layout.encode() + b"\0"),
        record("ildg-binary-data", b"".join(blocks)),
        record("ildg-data-lfn", b"lfn://example/1"),
        record("scidac-checksum", checksum.encode() + b"\0"),
    ]


def ildg(*layout, **changes):
    return b"".join(ildg_records(*layout, **changes))
