"""Sampling a register of a circuit."""

import itertools
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.measurements import MeasurementProcess
from pennylane.wires import Wires

from qml_transport.algorithms.plan import Run
from qml_transport.runtime.devices import DeviceLike, gives_probabilities, name_of, on_device


class Samples(NamedTuple):
    """The measured values of a register, and the probability of each possible value."""

    values: np.ndarray
    probabilities: np.ndarray


def sample(run: Run, device: DeviceLike, rng: np.random.Generator) -> Samples:
    """Measure a run's register once for each repetition.

    A simulator runs the circuit once, and ``rng`` draws the samples from its exact outcome
    probabilities, so that one seed means the same on all. Any other device takes shots, and the
    probabilities are their frequencies.
    """
    template, loaded = on_device(run.template, device, rng)
    register = template.registers[run.register]
    exact = gives_probabilities(device)
    measurements = _measurements(register, device)
    tape = qp.tape.QuantumScript([template], measurements, None if exact else run.repetitions)
    [result] = qp.execute([tape], loaded, diff_method=None)
    if exact:
        probabilities = np.asarray(result, dtype=float).clip(0)
        probabilities /= probabilities.sum()
        values = rng.choice(len(probabilities), size=run.repetitions, p=probabilities)
        return Samples(values, probabilities)
    bits = np.reshape(result, (run.repetitions, len(register))).astype(int)
    values = bits @ 2 ** np.arange(len(register))[::-1]
    return Samples(values, np.bincount(values, minlength=2 ** len(register)) / run.repetitions)


@qp.QueuingManager.stop_recording()
def _measurements(register: Wires, device: DeviceLike) -> list[MeasurementProcess]:
    if name_of(device) == "default.tensor":
        # It has expectation values, but neither probabilities nor samples.
        outcomes = itertools.product((0, 1), repeat=len(register))
        return [qp.expval(qp.Projector(bits, register)) for bits in outcomes]
    return [qp.probs(wires=register) if gives_probabilities(device) else qp.sample(wires=register)]
