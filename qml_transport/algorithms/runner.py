"""Running a plan's circuits on a device, and keeping count of the runs."""

import itertools
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike
from pennylane.measurements import MeasurementProcess
from pennylane.wires import Wires

from qml_transport import checks
from qml_transport.circuits.template import Template
from qml_transport.errors import TooLargeError
from qml_transport.problems.problem import Problem
from qml_transport.runtime.devices import DeviceLike, capabilities, on_device

_MOST_RUNS = 2**53


@dataclass(frozen=True)
class Circuit:
    """A template with all its arguments but the problem, and the registers that are measured."""

    kind: type[Template]
    measured: tuple[str, ...]
    arguments: tuple[tuple[str, Hashable], ...]

    @classmethod
    def of(cls, kind: type[Template], *measured: str, **arguments: Hashable) -> "Circuit":
        """The circuit that measures the named registers after ``kind(problem, **arguments)``."""
        return cls(kind, measured, tuple(arguments.items()))

    def on(self, problem: Problem) -> Template:
        """The template for a problem."""
        with qp.QueuingManager.stop_recording():
            return self.kind(problem, **dict(self.arguments))  # type: ignore[arg-type]

    def output(self, template: Template) -> Wires:
        """The measured wires. An outcome is their bits, read as one number."""
        return Wires.all_wires([template.registers[name] for name in self.measured])


class Samples(NamedTuple):
    """The measured outcomes of a circuit, and the probability of each possible one."""

    values: np.ndarray
    probabilities: np.ndarray


class Runner:
    """Runs circuits for one problem on one device.

    A simulator runs each circuit once, and ``rng`` draws the samples from its exact outcome
    probabilities, so that one seed means the same on all. Any other device takes shots.

    Attributes:
        rng: the source of every random choice.
        runs: how often each circuit has been sampled.
    """

    def __init__(self, problem: Problem, device: DeviceLike, rng: np.random.Generator) -> None:
        self.problem, self.device, self.rng = problem, device, rng
        self.capabilities = capabilities(device)
        self.runs: Counter[Circuit] = Counter()
        self._known: dict[Circuit, np.ndarray] = {}

    def sample(self, circuit: Circuit, runs: int) -> Samples:
        """The outcome of each run. With shots, the probabilities are their frequencies."""
        self.runs[circuit] += runs
        if not self.capabilities.is_exact:
            return self._shots(circuit, runs)
        probabilities = self.probabilities(circuit)
        return Samples(self.rng.choice(len(probabilities), runs, p=probabilities), probabilities)

    def count(self, circuit: Circuit, runs: int) -> np.ndarray:
        """How many of the runs give each outcome."""
        self.runs[circuit] += countable(runs)
        if self.capabilities.is_exact:
            return self.rng.multinomial(runs, self.probabilities(circuit))
        values, frequencies = self._shots(circuit, runs)
        return np.bincount(values, minlength=len(frequencies))

    def probabilities(self, circuit: Circuit) -> np.ndarray:
        """The exact probability of each outcome, on a simulator. This does not count as a run."""
        if circuit not in self._known:
            measure = _probabilities if self.capabilities.has_probabilities else _projectors
            probabilities = np.asarray(self.execute(circuit, measure), dtype=float).clip(0)
            self._known[circuit] = probabilities / probabilities.sum()
        return self._known[circuit]

    def execute(
        self,
        circuit: Circuit,
        measure: Callable[[Wires], list[MeasurementProcess]],
        shots: int | None = None,
    ) -> ArrayLike:
        """The device's result for some measurements of a circuit's output."""
        template, loaded = on_device(circuit.on(self.problem), self.device, self.rng)
        with qp.QueuingManager.stop_recording():
            tape = qp.tape.QuantumScript([template], measure(circuit.output(template)), shots)
        result: ArrayLike = qp.execute([tape], loaded, diff_method=None)[0]
        return result

    def _shots(self, circuit: Circuit, runs: int) -> Samples:
        checks.require_memory(200 * runs, f"Taking {runs:,} shots", "Use a larger epsilon.")
        result = self.execute(circuit, lambda wires: [qp.sample(wires=wires)], runs)
        bits = np.reshape(result, (runs, -1)).astype(int)
        values = bits @ 2 ** np.arange(bits.shape[1])[::-1]
        return Samples(values, np.bincount(values, minlength=2 ** bits.shape[1]) / runs)


def countable(runs: int) -> int:
    """Refuse more runs than a random generator can count."""
    if runs > _MOST_RUNS:
        raise TooLargeError(f"This would take {runs:.2g} runs of a circuit. Use a larger epsilon.")
    return runs


def _probabilities(wires: Wires) -> list[MeasurementProcess]:
    return [qp.probs(wires=wires)]


def _projectors(wires: Wires) -> list[MeasurementProcess]:
    outcomes = itertools.product((0, 1), repeat=len(wires))
    return [qp.expval(qp.Projector(bits, wires)) for bits in outcomes]
