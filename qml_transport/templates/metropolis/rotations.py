"""The rotations of O_w', whose angles depend on degrees that are held in registers.

Small degrees look their angles up in a table, which is exact and narrow. Larger ones compute them,
so that the gates grow with a power of the logarithm of the degree.
"""

import math
from collections.abc import Hashable

import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike

from qml_transport.circuits import synthesis
from qml_transport.circuits.arithmetic import copy
from qml_transport.circuits.steps import Register, Step, Where, Within, holds
from qml_transport.circuits.template import Template
from qml_transport.templates.metropolis.arcsine import Arcsine, arcsine_work, step_angle
from qml_transport.templates.metropolis.crossing import leading

WIDEST_TABLE = 5
"""The most wires of an index whose angles come from a table."""

PRECISION = 48
"""The bits of a computed angle: about as many as the floats in a table's gates have."""


class Turn(Template):
    """Turn ``target`` about Y by ``angles[x]``, where ``select`` holds x."""

    symbol = "Turn"
    angles: np.ndarray

    def __init__(self, angles: np.ndarray, select: Register, target: Hashable) -> None:
        super().__init__({"select": len(select), "target": 1}, [*select, target], angles=angles)

    def circuit(self) -> Step:
        select, [target] = self.registers.values()
        return synthesis.rotations("Y", self.angles, select, target)


def _from_table(zero: ArrayLike, one: ArrayLike, select: Register, target: Hashable) -> Step:
    """Take a zero ``target`` to 0 and 1 with the odds ``zero[x]`` to ``one[x]``.

    An X on the target reverses a Y rotation, so half the angle is applied, reversed and undone.
    Only the X gates then take controls, and one decomposition of the table serves for all.
    """
    half = Turn(np.arctan2(np.sqrt(one), np.sqrt(zero)), select, target)
    return [Within(half, qp.X(target)), qp.X(target)]


class Ratio(Template):
    """Take a zero ``target`` to 0 and 1 with the odds ``first`` + 1 to ``second`` + 1."""

    symbol = "Ratio"

    def __init__(self, first: Register, second: Register, target: Hashable, work: Register) -> None:
        size = len(first)
        sizes = {"first": size, "second": size, "target": 1, "work": ratio_work(size)}
        super().__init__(sizes, leading(sizes, first, second, [target], work))

    def circuit(self) -> Step:
        first, second, [target], work = self.registers.values()
        if len(first) <= WIDEST_TABLE:
            counts = 1 + np.arange(2 ** len(first))
            return _from_table(counts[:, None], counts[None, :], first + second, target)
        down, work = work[:PRECISION], work[PRECISION:]
        turns = [
            Within(qp.CNOT([bit, target]), qp.RY(step_angle(step), target))
            for step, bit in enumerate(down, start=1)
        ]
        return Within(Arcsine(first, second, down, work), [qp.RY(math.pi / 2, target), turns])


class Uniform(Template):
    """Take a zero ``index`` to the uniform superposition of 0, ..., ``last``.

    A bit is unbiased unless the bits before it are those of ``last``. They stay XORed with
    ``last`` until the end, so that this shows as zeros.
    """

    symbol = "Uniform"

    def __init__(self, last: Register, index: Register, work: Register) -> None:
        sizes = {"last": len(last), "index": len(last), "work": uniform_work(len(last))}
        super().__init__(sizes, leading(sizes, last, index, work))

    def circuit(self) -> Step:
        last, index, [tight, *work] = self.registers.values()
        size = len(last)
        ones, zeros, work = work[:size], work[size : 2 * size], work[2 * size :]
        steps: list[Step] = [qp.X(wire) for wire in ones]
        for place, (bound, bit) in enumerate(zip(last, index, strict=True)):
            # Where ``last`` has a 1, every ending may follow a 0, and those up to its own a 1.
            ending = last[place + 1 :]
            if size <= WIDEST_TABLE:
                endings = 2 ** len(ending)
                biased = _from_table(endings, 1 + np.arange(endings), ending, bit)
            else:
                steps.append(qp.X(ones[place]))
                biased = Ratio(ones, [*zeros[: place + 1], *ending], bit, work)
            choice = [Where({tight: 0}, qp.H(bit)), Where({tight: 1, bound: 1}, biased)]
            steps += [
                Within(Where(holds(index[:place]), qp.X(tight)), choice),
                copy([bound], [bit]),
            ]
        return [steps, copy(last, index)]


def ratio_work(size: int) -> int:
    """The work wires of :class:`Ratio` for numbers of ``size`` bits."""
    return 0 if size <= WIDEST_TABLE else PRECISION + arcsine_work(size, PRECISION)


def uniform_work(size: int) -> int:
    """The work wires of :class:`Uniform`, which are enough for :class:`Ratio` too."""
    return 1 if size <= WIDEST_TABLE else 1 + 2 * size + ratio_work(size)
