"""U_AB as its two boundary edges see it, for labels of any width."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.circuits.steps import holds
from qml_transport.graphs.labels import qubits_for
from qml_transport.graphs.labels.lightning import require_states
from qml_transport.problems.explicit import TransportProblem
from qml_transport.progress import progress_bar
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.response.recurrence import Recurrence
from qml_transport.simulators.response.walk import Walk
from qml_transport.simulators.response.walker import constant_input
from qml_transport.simulators.wide import walk as wide
from qml_transport.simulators.wide.instance import Instance
from qml_transport.simulators.wide.narrowing import in_subspace, is_wide
from qml_transport.templates.walk import TARGET, WalkTemplate

_STEP_OVERHEAD = 20_000
"""What it costs to take a step from Python, in products of two numbers."""

_SIGNAL_SIZE = 2**12
"""The amplitudes that are fed to the walk at one time."""

_REMEDY = "Use a larger epsilon, or tighter bounds W and R."


def covered(template: WalkTemplate, wires: Wires, *names: str) -> Wires | None:
    """Some registers, if they hold all measured wires and no gradient is asked for."""
    outputs = Wires.all_wires([template.registers[name] for name in names])
    traced = any(map(autodiff.is_traced, template.data))
    return outputs if outputs.contains_wires(wires) and not traced else None


class Boundary(NamedTuple):
    """A walk on a graph that is empty at first, with psi_s and psi_t in the basis that it uses."""

    feed: Callable[[np.ndarray], np.ndarray]
    """Applies U_AB to each input in turn: amplitudes on the edges of s and t, of shape (2, k)."""
    psi_s: np.ndarray
    psi_t: np.ndarray
    steps: int

    @classmethod
    def of(
        cls, problem: TransportProblem, weight: float, steps: int, tolerance: float | None
    ) -> "Boundary":
        """The walk for so many steps. With a tolerance, wide labels may change their basis."""
        if is_wide(problem) and tolerance is not None:
            problem = in_subspace(problem, steps, tolerance) or problem
        topology, size = problem.graph.topology, problem.dimension
        if is_wide(problem):
            instance = Instance.of(problem)
            require_states(2 * topology.num_vertices + wide.SPARE_STATES, size, "The walk")
            require_time(steps * instance.step_work, "The walk on wide labels", _REMEDY)
            psi_s, psi_t = instance.states
            step = wide.Walk(instance, weight).step
            return cls(lambda inputs: np.array([step(x) for x in inputs]), psi_s, psi_t, steps)
        labels = autodiff.as_complex(problem.graph.matrices)
        walk = Walk(Recurrence(topology, labels, problem.terminals, weight))
        walk.require_time(steps)
        psi_s, psi_t = map(autodiff.as_complex, (problem.psi_s, problem.psi_t))
        return cls(walk.feed, psi_s, psi_t, steps)

    def orbit(self, sign: int = 1) -> Iterator[np.ndarray]:
        """The boundary amplitudes after 0, 1, ... steps from psi_s, with no counter.

        Each output is then the next input. ``sign`` multiplies the one at t.
        """
        work = f"Following the walk for {self.steps:,} steps"
        require_time(self.steps * _STEP_OVERHEAD, work, _REMEDY)
        amplitudes = constant_input(self.psi_s, 1)
        yield amplitudes[0]
        with progress_bar("Walking", self.steps) as bar:
            for _ in range(self.steps):
                amplitudes = self.feed(amplitudes)
                amplitudes[0, TARGET] *= sign
                yield amplitudes[0]
                bar.update()

    def arrived(self) -> np.ndarray:
        """The amplitudes at t after A_K(U_AB), where the counter has returned to zero."""
        total, longest = np.zeros_like(self.psi_s), max(_SIGNAL_SIZE // len(self.psi_s), 1)
        with progress_bar("Walking", self.steps) as bar:
            for start in range(0, self.steps, longest):
                inputs = constant_input(self.psi_s, min(longest, self.steps - start))
                total += self.feed(inputs)[:, TARGET].sum(axis=0)
                bar.update(len(inputs))
        return total / self.steps


@qp.QueuingManager.stop_recording()
def from_basis_state(problem: TransportProblem, state: int) -> TransportProblem:
    """The problem with a basis state in place of psi_s."""
    bits = holds(range(qubits_for(problem.dimension)), state)
    prepare = qp.prod(qp.Identity(0), *(qp.X(wire) for wire, bit in bits.items() if bit))
    return problem._replace(states=(prepare, problem.states[TARGET]))
