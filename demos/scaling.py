"""What the demos that measure a cost share: exact outcomes, the search for K, and the fit."""

import math
from collections.abc import Callable, Sequence

import networkx as nx
import numpy as np
import pennylane as qp
from matplotlib.axes import Axes

import qml_transport as qt

SUCCESS = 2 / 3
WALKS_PER_CALL = 3
"""How often S_fin applies U_AB or its inverse."""

_PRECISION = 0.02
_DEVICE = qp.device("transport.qubit")


def planted(graph: nx.Graph, s: int, t: int, overlap: float) -> qt.TransportProblem:
    """A problem with a random SU(2) gauge, and states that have the given overlap."""
    gauge = qt.examples.random_su2(len(graph), seed=0)
    psi_t = gauge[t] @ np.sqrt([overlap, 1 - overlap])
    return qt.TransportProblem(
        qt.ConnectionGraph.from_gauge(graph, gauge), s, t, gauge[s, :, 0], psi_t
    )


def outcomes(template: qp.operation.Operation, *registers: str) -> np.ndarray:
    """The exact probabilities of what some registers hold after a template."""
    wires = [wire for name in registers for wire in template.registers[name]]
    return _DEVICE.execute(qp.tape.QuantumScript([template], [qp.probs(wires)]))


def estimates(resolution: int) -> np.ndarray:
    """The estimate that each outcome of amplitude estimation stands for."""
    return np.sin(np.pi * np.arange(resolution) / resolution) ** 2


def fewest_calls(suffices: Callable[[int], bool], enough: int) -> int:
    """The K at which ``suffices`` turns true, within 2%, by bisection below one that is enough."""
    low, high = enough // 2, enough
    while low and suffices(low):
        low, high = low // 2, low
    while high - low > max(1, _PRECISION * high):
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def enough_calls(suffices: Callable[[int], bool], guess: float = 1) -> int:
    """A K that suffices, by doubling a guess."""
    calls = math.ceil(guess)
    while not suffices(calls):
        calls *= 2
    return calls


def plot_growth(
    ax: Axes, sizes: Sequence[float], costs: Sequence[int], name: str, variable: str, style: str
) -> None:
    """Draw and print some costs, with the power law that fits them best."""
    exponent, offset = np.polyfit(np.log(sizes), np.log(costs), 1)
    [points] = ax.loglog(sizes, costs, style, label=f"{name}: ${variable}^{{{exponent:.2f}}}$")
    ax.plot(sizes, np.exp(offset) * np.power(sizes, exponent), color=points.get_color(), lw=1)
    ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
    ax.set_xticks([], minor=True)
    print(f"{name}: exponent {exponent:.2f}, from {', '.join(f'{cost:,}' for cost in costs)}")
