"""What O_G and O_w do to every basis input, checked against their definitions.

Tables are indexed by address: the number that the registers ``vertex`` and ``index`` hold together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pennylane as qp

from qml_transport import checks
from qml_transport.autodiff import dagger
from qml_transport.circuits.registers import split
from qml_transport.circuits.sparse_state import SparseStates
from qml_transport.circuits.steps import holds
from qml_transport.errors import TooLargeError, TransportError
from qml_transport.problems.problem import Problem, walk_sizes

TOLERANCE = 1e-5
"""The amplitude by which an oracle may miss its definition, as rounded matrices do."""

_MOST_INPUTS = 2**23
_TERMS_AT_ONCE = 2**17
_MOST_TERMS_IN_ALL = 2**26
_REMEDY = "Give the graph itself as a TransportProblem; estimate_resources works at any size."


class Steps(NamedTuple):
    """The address to which O_G takes each address, and the label that it applies on the way."""

    destinations: np.ndarray
    labels: np.ndarray

    @property
    def is_arc(self) -> np.ndarray:
        return self.destinations != np.arange(len(self.destinations))


class Terms(NamedTuple):
    """Nonzero entries of an oracle, from an address and an internal state to another pair."""

    start: np.ndarray
    before: np.ndarray
    end: np.ndarray
    after: np.ndarray
    amplitude: np.ndarray


def refuse(problem: Problem, addresses: np.ndarray, message: str) -> None:
    """Raise an error if there are any addresses, with the first of them in place of ``{}``."""
    if len(addresses):
        vertex, index = divmod(int(addresses.min()), 2 ** walk_sizes(problem)["index"])
        raise TransportError(message.format(f"vertex {vertex}, index {index}"))


def graph_steps(problem: Problem) -> Steps:
    """Run O_G on every address and every internal basis state."""
    vertex, index, *_ = walk_sizes(problem).values()
    count, k = 2 ** (vertex + index), problem.dimension
    if count * k > _MOST_INPUTS:
        raise TooLargeError(
            f"Writing the black box out takes {count * k} runs of O_G, and the limit is "
            f"{_MOST_INPUTS}. {_REMEDY}"
        )
    checks.require_memory(96 * count * k**2, "Writing the black box out", _REMEDY)
    here = np.arange(count)
    steps = Steps(here.copy(), np.zeros((count, k, k), dtype=complex))
    for start, before, end, after, amplitude in _terms("O_G", problem, here, k):
        large = np.abs(amplitude) > TOLERANCE
        steps.destinations[start[large]] = end[large]
        astray = steps.destinations[start] != end
        refuse(
            problem,
            start[large & astray],
            "O_G takes {} to more than one vertex and index; the step must be a permutation that "
            "ignores the internal register.",
        )
        refuse(
            problem,
            start[large & (after >= k)],
            f"The label of O_G at {{}} leaves the first {k} basis states; raise dimension.",
        )
        kept = ~astray & (after < k)
        steps.labels[start[kept], after[kept], before[kept]] = amplitude[kept]
    _check_steps(problem, steps)
    return steps


def _check_steps(problem: Problem, steps: Steps) -> None:
    (there, labels), is_arc = steps, steps.is_arc
    here, size = np.arange(len(there)), 2 ** walk_sizes(problem)["index"]

    def differ(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(first - second).max(axis=(1, 2)) > TOLERANCE)

    def refuse_where(faulty: np.ndarray, message: str) -> None:
        refuse(problem, here[faulty], message)

    refuse_where(
        there[there] != here,
        "O_G is not an involution: two calls do not return to {}. Make it take |v, j> to |u, i>.",
    )
    refuse_where(
        is_arc & (there // size == here // size),
        "O_G has a self-loop: it takes {} to another index of that vertex. Remove the edge.",
    )
    for name, values in (("num_vertices", here // size), ("max_degree", here % size)):
        refuse_where(
            is_arc & (values >= getattr(problem, name)),
            f"O_G has an edge at {{}}, but {name} is {getattr(problem, name)}; raise that, or "
            "make O_G the identity there.",
        )
    refuse_where(
        ~is_arc & differ(labels, np.eye(problem.dimension)),
        "O_G has no edge at {}, yet applies a label or a phase; make it the identity there.",
    )
    refuse_where(
        differ(labels, dagger(labels[there])),
        "The label of O_G at {} is not undone on the way back; make U_vu the inverse of U_uv.",
    )


def star_amplitudes(problem: Problem) -> np.ndarray:
    """The amplitude of each address (u, i) after O_w on (u, 0)."""
    vertex, index, *_ = walk_sizes(problem).values()
    amplitudes = np.zeros(2 ** (vertex + index), dtype=complex)
    # The walk also undoes O_w, so the work wires must come back clean from any index.
    inputs = np.arange(0, len(amplitudes), 1 if problem.work_qubits else 2**index)
    for start, _, end, _, amplitude in _terms("O_w", problem, inputs, 1):
        from_zero = start % 2**index == 0
        stayed = start >> index == end >> index
        refuse(
            problem,
            start[from_zero & ~stayed & (np.abs(amplitude) > TOLERANCE)],
            "O_w changes the vertex register at {}; make it act on the index alone.",
        )
        amplitudes[end[from_zero & stayed]] = amplitude[from_zero & stayed]
    return amplitudes


def _terms(symbol: str, problem: Problem, addresses: np.ndarray, dimension: int) -> Iterator[Terms]:
    """Run an oracle on each address with each of the first internal states, a batch at a time."""
    sizes = walk_sizes(problem, flag=False)
    wires = qp.wires.Wires(range(sum(sizes.values())))
    registers = split(sizes, wires)
    with qp.QueuingManager.stop_recording():
        oracle = (problem.graph_circuit if symbol == "O_G" else problem.weight_circuit)(registers)
    address = registers["vertex"] + registers["index"]
    internal, work = registers["internal"], registers["work"]
    # A small first batch shows how far the circuit spreads, and so what the rest will cost.
    done, batch = 0, max(1, 16 // dimension)
    while done < len(addresses):
        start = np.repeat(addresses[done : done + batch], dimension)
        before = np.arange(len(start)) % dimension
        states = SparseStates(wires, address + internal, start << len(internal) | before)
        states.apply(oracle)
        spread = -(-states.peak // len(start))
        if spread * len(addresses) * dimension > _MOST_TERMS_IN_ALL:
            raise TooLargeError(
                f"{symbol} spreads each of its {len(addresses) * dimension} inputs over "
                f"{spread} basis states, too many to write the black box out. {_REMEDY}"
            )
        runs, clean = states.runs, states.meets(holds(work))
        refuse(
            problem,
            start[runs[~clean & (np.abs(states.amplitudes) > TOLERANCE)]],
            f"{symbol} leaves its work wires dirty at {{}}; uncompute them.",
        )
        columns = start[runs], before[runs], states.read(address), states.read(internal)
        yield Terms(*(column[clean] for column in (*columns, states.amplitudes)))
        done, batch = done + batch, max(1, _TERMS_AT_ONCE // (spread * dimension))
