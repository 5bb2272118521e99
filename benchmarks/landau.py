"""Landau gauge on an SU(3) field: synchronize against plain overrelaxation, compiled by numba.

The peer is the method of Mandula and Ogilvie, Phys. Lett. B 248, 156 (1990), in the three SU(2)
subgroups. Both run until the divergence is below 1e-14. Overrelaxation ends in a Gribov copy that
depends on where it starts, so it also runs from random gauges.
"""

import sys
import time
from functools import partial

import numba
import numpy as np
from timing import print_table

import qml_transport as qt
from qml_transport.gauge.groups import named_group

GOAL = 1e-14
OMEGAS = (1.7, 1.8, 1.9)
STARTS = 4
TURNS = 3
"""The best turn counts, which leaves out the time to compile."""


@numba.njit(fastmath=True)
def sweep(links: np.ndarray, behind: np.ndarray, omega: float) -> float:
    """Update each site in turn, and return the mean divergence that the sites had."""
    total, divergence = np.empty((3, 3), np.complex128), 0.0
    for site in range(len(links)):
        total[:] = 0
        for mu in range(4):
            for i in range(3):
                for j in range(3):
                    total[i, j] += (
                        links[site, mu, i, j] + links[behind[site, mu], mu, j, i].conjugate()
                    )
        trace = (total[0, 0] + total[1, 1] + total[2, 2]).imag / 3
        for i, j in ((0, 1), (0, 2), (1, 2)):
            skew = total[i, j] - total[j, i].conjugate()
            divergence += (skew.real**2 + skew.imag**2) / 2
        for i in range(3):
            divergence += (total[i, i].imag - trace) ** 2
        for i, j in ((0, 1), (0, 2), (1, 2)):
            a, b = total[i, i].conjugate() + total[j, j], total[j, i].conjugate() - total[i, j]
            sine = np.sqrt(a.imag**2 + b.real**2 + b.imag**2) + 1e-300
            angle = omega * np.arctan2(sine, a.real)
            scale = np.sin(angle) / sine
            a, b = complex(np.cos(angle), scale * a.imag), scale * b
            c, d = a.conjugate(), b.conjugate()
            for k in range(3):
                u, v = total[i, k], total[j, k]
                total[i, k], total[j, k] = a * u + b * v, c * v - d * u
                for mu in range(4):
                    u, v = links[site, mu, i, k], links[site, mu, j, k]
                    links[site, mu, i, k], links[site, mu, j, k] = a * u + b * v, c * v - d * u
                    back = behind[site, mu]
                    u, v = links[back, mu, k, i], links[back, mu, k, j]
                    links[back, mu, k, i], links[back, mu, k, j] = u * c + v * d, v * a - u * b
    return divergence / (3 * len(links))


def overrelax(lattice: qt.Lattice, omega: float) -> tuple[qt.Lattice, int]:
    """The links in Landau gauge, and the number of sweeps."""
    sites = np.arange(np.prod(lattice.shape)).reshape(lattice.shape)
    behind = np.stack([np.roll(sites, 1, axis).ravel() for axis in range(4)], axis=1)
    links, sweeps = lattice.links.reshape(-1, 4, 3, 3).copy(), 1
    while sweep(links, behind, omega) > GOAL:
        sweeps += 1
    return qt.Lattice(links.reshape(lattice.links.shape)), sweeps


def synchronized(lattice: qt.Lattice) -> tuple[qt.Lattice, str]:
    return lattice.in_gauge(qt.synchronize(lattice.graph, "SU(3)").gauge), ""


def main(path: str) -> None:
    lattice, rng = qt.read_lattice(path), np.random.default_rng(0)
    methods = {"synchronize": partial(synchronized, lattice)}
    methods |= {f"omega = {omega}": partial(overrelax, lattice, omega) for omega in OMEGAS}
    for start in range(STARTS):
        elements = named_group("SU(3)").random(rng, lattice.graph.num_vertices)
        scrambled = lattice.in_gauge(dict(zip(lattice.graph.vertices, elements, strict=True)))
        methods[f"omega = {OMEGAS[1]}, start {start}"] = partial(overrelax, scrambled, OMEGAS[1])
    seconds, results = dict.fromkeys(methods, np.inf), {}
    for _ in range(TURNS):
        for name, method in methods.items():
            began = time.process_time()
            results[name] = method()
            seconds[name] = min(seconds[name], time.process_time() - began)
    rows = []
    for name, (fixed, sweeps) in results.items():
        times = seconds[name], seconds[name] / seconds["synchronize"]
        rows.append([name, sweeps, *times, f"{fixed.link_trace():.6f}", fixed.divergence()])
    print_table(["method", "sweeps", "CPU s", "ratio", "link trace", "divergence"], rows)


if __name__ == "__main__":
    main(sys.argv[1])
