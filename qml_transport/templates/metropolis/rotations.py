"""The rotations of O_w', whose angles depend on degrees that are held in registers.

Small degrees look their angles up in a table, which needs no work wires. Larger ones compute them,
so that the gates grow with a power of the logarithm of the degree.
"""

import math

import numpy as np
import pennylane as qp

from qml_transport.templates import synthesis
from qml_transport.templates.arithmetic import copy
from qml_transport.templates.base import Template
from qml_transport.templates.metropolis.arcsine import Arcsine, arcsine_work, step_angle
from qml_transport.templates.metropolis.crossing import leading
from qml_transport.templates.steps import Register, Step, Where, Within, holds

WIDEST_TABLE = 5
"""The most wires of an index whose angles come from a table."""

PRECISION = 48
"""The bits of a computed angle: about as many as the floats in a table's gates have."""


class Ratio(Template):
    """Take a zero ``target`` to 0 and 1 with the odds ``first`` + 1 to ``second`` + 1."""

    symbol = "Ratio"

    def __init__(self, first: Register, second: Register, target: Register, work: Register) -> None:
        size = len(first)
        sizes = {"first": size, "second": size, "target": 1, "work": ratio_work(size)}
        super().__init__(sizes, leading(sizes, first, second, target, work))

    def circuit(self) -> Step:
        first, second, [target], work = self.registers.values()
        if not work:
            odds = 1 + np.indices((2 ** len(first), 2 ** len(second))).transpose(1, 2, 0)
            return synthesis.amplitudes(odds, first + second, [target])
        down, work = work[:PRECISION], work[PRECISION:]
        turns = [
            Within(qp.CNOT([bit, target]), qp.RY(step_angle(step), target))
            for step, bit in enumerate(down, start=1)
        ]
        return Within(Arcsine(first, second, down, work), [qp.RY(math.pi / 2, target), turns])


class Uniform(Template):
    """Take a zero ``index`` to the uniform superposition of 0, ..., ``last``."""

    symbol = "Uniform"

    def __init__(self, last: Register, index: Register, work: Register) -> None:
        sizes = {"last": len(last), "index": len(last), "work": uniform_work(len(last))}
        super().__init__(sizes, leading(sizes, last, index, work))

    def circuit(self) -> Step:
        last, index, work = self.registers.values()
        size = len(last)
        if not work:
            return synthesis.amplitudes(np.tri(2**size), last, index)
        tight, *work = work
        ones, zeros, work = work[:size], work[size : 2 * size], work[2 * size :]
        steps: list[Step] = []
        for known, (bound, bit) in enumerate(zip(last, index, strict=True), start=1):
            # A bit is unbiased unless the bits before it are those of ``last``. They are kept
            # XORed with ``last`` until the end, so that this shows as zeros.
            ratio = Ratio(ones, [*zeros[:known], *last[known:]], [bit], work)
            choice = [Where({tight: 0}, qp.H(bit)), Where({tight: 1, bound: 1}, ratio)]
            steps += [
                qp.X(ones[known - 1]),
                Within(Where(holds(index[: known - 1]), qp.X(tight)), choice),
                qp.CNOT([bound, bit]),
            ]
        return [[qp.X(wire) for wire in ones], steps, copy(last, index)]


def ratio_work(size: int) -> int:
    """The work wires of :class:`Ratio` for numbers of ``size`` bits."""
    return 0 if size <= WIDEST_TABLE else PRECISION + arcsine_work(size, PRECISION)


def uniform_work(size: int) -> int:
    """The work wires of :class:`Uniform`, which are enough for :class:`Ratio` too."""
    return 0 if size <= WIDEST_TABLE else 1 + 2 * size + ratio_work(size)
