"""A_K(U_AB) step by step, and its gradient, for wide labels that may lead anywhere.

The backward pass undoes the walk, so it keeps no past state of the graph. It does need what left
through the boundary edges, as no step can be undone without that. Those outputs go to a temporary
file.
"""

import shutil
import tempfile
import weakref
from collections.abc import Iterator

import numpy as np

from qml_transport import checks
from qml_transport.errors import TooLargeError
from qml_transport.graphs.labels.lightning import require_states
from qml_transport.progress import progress_bar
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.wide.gate_gradients import Gradients
from qml_transport.simulators.wide.instance import Instance
from qml_transport.simulators.wide.readouts import Readout
from qml_transport.simulators.wide.walk import SPARE_STATES, Walk, add
from qml_transport.templates.walk import SOURCE

_STRETCH = 2**13
"""The amplitudes of each state that are reflected at one time, so that they stay in the cache."""


def held_states(instance: Instance, *, reversible: bool) -> int:
    """A bound on the states that a run holds, without or with its backward pass."""
    graph = instance.problem.graph
    forward = 2 * graph.num_vertices + SPARE_STATES
    return forward + 4 * graph.num_edges + SPARE_STATES if reversible else forward


class SteppedRun:
    """A run of all K calls.

    Attributes:
        values: the readout's probabilities.
    """

    def __init__(
        self,
        instance: Instance,
        calls: int,
        boundary_weight: float,
        readout: Readout,
        *,
        reversible: bool,
    ) -> None:
        dimension = instance.problem.dimension
        work = "The walk on labels that are not flat"
        require_states(held_states(instance, reversible=reversible), dimension, work)
        require_time(calls * instance.step_work, work, "Make fewer calls.")
        self._instance, self._calls, self._readout = instance, calls, readout
        self._walk = Walk(instance, boundary_weight)
        self._record = _Record(calls, dimension) if reversible else None
        self.values = np.zeros(readout.shape)
        inputs = np.zeros((2, dimension), dtype=complex)
        inputs[SOURCE] = instance.states[SOURCE] / calls**0.5
        with progress_bar("Converting", calls, "calls") as bar:
            for _ in range(calls):
                outputs = self._walk.step(inputs)
                for place, state in enumerate(outputs):
                    readout.add(self.values, instance, place, state)
                if self._record is not None:
                    self._record.write(outputs)
                bar.update()
        if readout.sees_arcs:
            for arc, state in self._walk.private_state():
                readout.add(self.values, instance, 2 + arc, state)

    def backward(self, grad_values: np.ndarray) -> list[np.ndarray]:
        """The gradients by the instance's inputs. This uses the run up."""
        assert self._record is not None
        instance, readout, walk = self._instance, self._readout, self._walk
        arcs, gradients = instance.problem.graph.topology.arcs, Gradients(instance)
        states = dict(walk.private_state())
        grad_states = {
            arc: readout.gradient(grad_values, gradients, 2 + arc, state)
            if readout.sees_arcs
            else np.zeros_like(state)
            for arc, state in states.items()
        }
        with progress_bar("Walking backwards", self._calls) as bar:
            for step, outputs in self._record.backwards():
                # Where the walk has not been yet, nothing is left to undo.
                active = [vertex for vertex, first in walk.reached.items() if first <= step]
                leaving = [arc for vertex in active for arc, _ in instance.arcs_from(vertex)]
                states, grad_states = (
                    {arc: each[arcs.reverse[arc]] for arc in leaving}
                    for each in (states, grad_states)
                )
                for arc in leaving:
                    forward = bool(arcs.forward[arc])
                    sign = 1 if forward else -1
                    gradients.carry(arcs.edge[arc], forward, states[arc], grad_states[arc], sign)
                grad_outputs = [
                    readout.gradient(grad_values, gradients, *each) for each in enumerate(outputs)
                ]
                for vertex in active:
                    self._reflect(vertex, states, list(outputs))
                    self._reflect(vertex, grad_states, grad_outputs)
                gradients.add_state(SOURCE, -(self._calls**-0.5), grad_outputs[SOURCE])
                bar.update()
        return gradients.result()

    def _reflect(
        self, vertex: int, on_arcs: dict[int, np.ndarray], boundary: list[np.ndarray]
    ) -> None:
        """Reflect about a vertex's star state in place, with the boundary edge's sign turned."""
        star = [
            (self._walk.stars[arc], on_arcs[arc]) for arc, _ in self._instance.arcs_from(vertex)
        ]
        for b, terminal in enumerate(self._instance.problem.terminals):
            if vertex == terminal:
                star.append((-self._walk.couplings[b], boundary[b]))
        for start in range(0, len(boundary[0]), _STRETCH):
            stretches = [(amplitude, state[start : start + _STRETCH]) for amplitude, state in star]
            centre = np.zeros_like(stretches[0][1])
            for amplitude, stretch in stretches:
                add(centre, amplitude, stretch)
            for amplitude, stretch in stretches:
                np.negative(stretch.view(float), out=stretch.view(float))
                add(stretch, 2 * amplitude, centre)


class _Record:
    """The outputs of every call, in a file that is deleted with this object."""

    def __init__(self, calls: int, dimension: int) -> None:
        self._calls, self._dimension = calls, dimension
        needed, folder = 32 * dimension * calls, tempfile.gettempdir()
        if needed > (free := shutil.disk_usage(folder).free):
            raise TooLargeError(
                f"A gradient through {calls} calls writes {checks.format_bytes(needed)} to "
                f"{folder}, where {checks.format_bytes(free)} is free. Make fewer calls, or set "
                "TMPDIR to another folder."
            )
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def write(self, outputs: np.ndarray) -> None:
        self._file.write(outputs.data)

    def backwards(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each step with its outputs, the last first, in one array that is overwritten."""
        outputs = np.empty((2, self._dimension), dtype=complex)
        for step in reversed(range(self._calls)):
            self._file.seek(step * outputs.nbytes)
            self._file.readinto(outputs.data)
            yield step, outputs
