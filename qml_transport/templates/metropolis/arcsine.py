"""An arcsine by reversible shifts and additions (CORDIC), in space linear in its precision.

The method is Volder's: "The CORDIC trigonometric computing technique", IRE Trans. EC-8 (1959).
"""

import math

import pennylane as qp

from qml_transport.circuits.registers import split
from qml_transport.circuits.steps import Inverse, Register, Step, Where, Within
from qml_transport.circuits.template import Template
from qml_transport.templates.metropolis.adder import Adder, FanOut
from qml_transport.templates.metropolis.crossing import leading

_GUARD_BITS = 8
"""Fractional bits beyond the precision, which absorb the truncation in a few hundred additions."""


def step_angle(step: int) -> float:
    """The angle of step 1, 2, ... of :class:`Arcsine`, which about halves each time."""
    return 2 * math.atan(2.0**-step)


class Arcsine(Template):
    """Find the angle whose sine is (b - a) / (b + a), for a = first + 1 and b = second + 1.

    The vector (a + b, 0) turns up or down by each :func:`step_angle`, towards height b - a, and
    ``down`` records which way. The work wires keep garbage, so it must be uncomputed.
    """

    symbol = "Arcsine"

    def __init__(self, first: Register, second: Register, down: Register, work: Register) -> None:
        size, steps = len(first), len(down)
        sizes = {"first": size, "second": size, "down": steps, "work": arcsine_work(size, steps)}
        super().__init__(sizes, leading(sizes, first, second, down, work))

    def circuit(self) -> Step:
        first, second, down, work = (list(register) for register in self.registers.values())
        x, y, pad, goal, [carry] = map(list, split(_layout(len(first), len(down)), work).values())
        whole = len(goal)
        first, second = (pad[: whole - len(number)] + number for number in (first, second))

        def shear(source: Register, target: Register, shifts: range) -> Step:
            """Add source / 2^shift to the target for the first shift, subtract the next, ..."""
            terms = [Adder([*pad[:s], *source[: len(source) - s]], target, carry) for s in shifts]
            return Within(FanOut(source[0], pad), [terms[::2], Inverse(terms[1::2])])

        steps: list[Step] = [
            Within(qp.X(carry), [Adder(first, x[:whole], carry), Adder(second, x[:whole], carry)]),
            Adder(second, goal, carry),
            Inverse(Adder(first, goal, carry)),
        ]
        excess = Inverse(Adder(goal, y[:whole], carry))
        for step, bit in enumerate(down, start=1):
            # Past a quarter turn x is negative, and the way back follows the sign of y alone.
            steps.append(Where({x[0]: 1, y[0]: 0}, qp.X(bit)))
            steps.append(Within(excess, Where({x[0]: 0, y[0]: 0}, qp.X(bit))))
            # A turn is three shears: by the tangent t of half its angle, and by 2t / (1 + t^2).
            tangent = Inverse(shear(y, x, range(step, step + 1)))
            sine = shear(x, y, range(step - 1, len(x), 2 * step))
            steps.append(Within(FanOut(bit, y), [tangent, sine, tangent]))
        return steps


def _layout(size: int, steps: int) -> dict[str, int]:
    """Signed fixed-point numbers x and y, padding that extends a sign, and the integer b - a."""
    whole = size + 3
    width = whole + steps + _GUARD_BITS
    return {"x": width, "y": width, "pad": width, "goal": whole, "carry": 1}


def arcsine_work(size: int, steps: int) -> int:
    """The work wires of :class:`Arcsine` for numbers of ``size`` bits."""
    return sum(_layout(size, steps).values())
