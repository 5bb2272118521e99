"""Running O_G or O_w on many addresses, a batch at a time.

An address is the number that the registers ``vertex`` and ``index`` hold together. An oracle is
routed (``addresses.py``) if it can be, and otherwise run on each basis state of the carried
register.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pennylane as qp

from qml_transport.circuits.registers import split
from qml_transport.circuits.sparse_state import SparseStates
from qml_transport.circuits.steps import Register, holds
from qml_transport.errors import TooLargeError, TransportError
from qml_transport.problems.addresses import TOLERANCE, Choice, route, separated
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.progress import progress_bar

REMEDY = "Give the graph itself as a TransportProblem; estimate_resources works at any size."

_TERMS_AT_ONCE = 2**17
_MOST_TERMS_IN_ALL = 2**26


class Terms(NamedTuple):
    """Nonzero entries of an oracle, from an address and an internal state to another pair."""

    start: np.ndarray
    before: np.ndarray
    end: np.ndarray
    after: np.ndarray
    amplitude: np.ndarray


class Routes(NamedTuple):
    """Where some addresses went and with what phase, and the gates that they picked on the way."""

    start: np.ndarray
    end: np.ndarray
    """An address that ended in a superposition has -1."""
    phase: np.ndarray
    picks: list[tuple[int, np.ndarray, np.ndarray]]
    """The number of each gate that was picked, by which runs, and their options."""


def refuse(problem: Problem, addresses: np.ndarray, message: str) -> None:
    """Raise an error if there are any addresses, with the first of them in place of ``{}``."""
    if len(addresses):
        vertex, index = divmod(int(addresses.min()), 2 ** walk_sizes(problem)["index"])
        raise TransportError(message.format(f"vertex {vertex}, index {index}"))


class Oracle:
    """O_G or O_w of a problem, on the wires 0, 1, ..."""

    def __init__(self, symbol: str, problem: Problem) -> None:
        self._symbol, self._problem = symbol, problem
        sizes = walk_sizes(problem, flag=False)
        self._wires = qp.wires.Wires(range(sum(sizes.values())))
        self._registers = split(sizes, self._wires)
        self._address = self._registers["vertex"] + self._registers["index"]
        build = problem.graph_circuit if symbol == "O_G" else problem.weight_circuit
        with qp.QueuingManager.stop_recording():
            self._circuit = build(self._registers)
        self.gates: list = []

    def routes(
        self, addresses: np.ndarray, carried: str, *, whole: bool = False
    ) -> Iterator[Routes]:
        """Route each address, with one register carried. The picks refer to :attr:`gates`.

        Raises:
            Entangling: if that register acts on the others.
        """
        self.gates = separated(self._circuit, self._registers[carried], whole=whole)
        picks: list[tuple[int, np.ndarray, np.ndarray]] = []

        def run(states: SparseStates) -> None:
            picks.clear()
            route(self.gates, states, lambda *pick: picks.append(pick))

        # A batch's states of the carried register should stay in the cache.
        room = 1 if whole else 2 ** len(self._registers[carried])
        room *= self._problem.dimension if carried == "internal" and not whole else 1
        for start, states in self._batches(addresses, self._address, run, room):
            large = np.abs(states.amplitudes) > TOLERANCE
            runs = states.runs[large]
            end, phase = np.empty_like(start), np.empty(len(start), dtype=complex)
            end[runs], phase[runs] = states.read(self._address)[large], states.amplitudes[large]
            end[np.bincount(runs, minlength=len(start)) > 1] = -1
            yield Routes(start, end, phase, picks)

    def carried_states(self, routes: Routes, size: int, columns: int) -> np.ndarray:
        """What became of the first basis states of the carried register: (runs, size, columns)."""
        states = np.eye(size, columns)[:, None, :] * routes.phase[:, None]
        for number, runs, options in routes.picks:
            choice: Choice = self.gates[number]
            choice.apply(some := states.take(runs, axis=1), options)
            states[:, runs] = some
        return states.swapaxes(0, 1)

    def terms(self, addresses: np.ndarray, dimension: int) -> Iterator[Terms]:
        """Run the oracle on each address with each of the first internal basis states."""
        internal = self._registers["internal"]
        inputs = (addresses[:, None] << len(internal) | np.arange(dimension)).ravel()
        batches = self._batches(
            inputs, self._address + internal, lambda states: states.apply(self._circuit), 1
        )
        for values, states in batches:
            start, before = np.divmod(values[states.runs], 2 ** len(internal))
            clean = states.meets(holds(self._registers["work"]))
            columns = start, before, states.read(self._address), states.read(internal)
            yield Terms(*(column[clean] for column in (*columns, states.amplitudes)))

    def _batches(
        self,
        inputs: np.ndarray,
        register: Register,
        run: Callable[[SparseStates], None],
        room: int,
    ) -> Iterator[tuple[np.ndarray, SparseStates]]:
        """Each batch of a register's values with its final states. A run takes ``room`` terms."""
        # A small first batch shows how far the circuit spreads, and so what the rest will cost.
        done, batch = 0, 16
        with progress_bar(f"Running {self._symbol}", len(inputs), "inputs") as bar:
            while len(values := inputs[done : done + batch]):
                run(states := SparseStates(self._wires, register, values))
                spread = -(-states.peak // len(values))
                if spread * len(inputs) > _MOST_TERMS_IN_ALL:
                    raise TooLargeError(
                        f"{self._symbol} spreads each of its {len(inputs)} inputs over {spread} "
                        f"basis states, too many to write the black box out. {REMEDY}"
                    )
                dirty = ~states.meets(holds(self._registers["work"]))
                refuse(
                    self._problem,
                    values[states.runs[dirty & (np.abs(states.amplitudes) > TOLERANCE)]]
                    >> len(register) - len(self._address),
                    f"{self._symbol} leaves its work wires dirty at {{}}; uncompute them.",
                )
                yield values, states
                done, batch = done + batch, max(1, _TERMS_AT_ONCE // max(spread, room))
                bar.update(len(values))
