"""The derivatives of a NumPy routine f, as a family that is closed under differentiation.

Each is the form Re <c, D^m f(x)[v_1, ..., v_m]> with one argument left open. If that is the
cotangent c, the term is a value of D^m f. If it is one of the directions v, the term is a gradient.
The form is linear in c and in each v, and symmetric in the v. So the tangent and the cotangent of
any term are terms again, and each framework needs only one new operation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from qml_transport.autodiff.arrays import Tensor
from qml_transport.autodiff.slopes import slope
from qml_transport.errors import TransportError


@dataclass(eq=False, repr=False)
class Routine:
    """A function of one complex vector x, with its backward pass."""

    forward: Callable[[np.ndarray], np.ndarray]
    backward: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    """Maps a cotangent, the output and x to the gradient by x."""
    shape: tuple[int, ...]
    highest_order: int
    refusal: str
    """The error for a derivative of a higher order."""
    _last: tuple[np.ndarray, np.ndarray] | None = field(default=None, init=False)

    def value(self, point: np.ndarray) -> np.ndarray:
        """The output. The last one is kept for the backward pass."""
        last = self._last
        if last is None or not np.array_equal(last[0], point):
            last = self._last = point.copy(), np.asarray(self.forward(point), dtype=complex)
        return last[1]

    def gradient(self, cotangent: np.ndarray, point: np.ndarray) -> np.ndarray:
        """The gradient of Re <cotangent, output>."""
        return self.backward(cotangent, self.value(point), point)


@dataclass(frozen=True)
class Term:
    """A derivative of a routine. It takes x, then c if it is a gradient, then the directions."""

    routine: Routine
    order: int = 0
    is_gradient: bool = False

    def __post_init__(self) -> None:
        if self.order > self.routine.highest_order:
            raise TransportError(self.routine.refusal)

    def __call__(self, *arguments: np.ndarray) -> np.ndarray:
        point, *directions = (np.asarray(each, dtype=complex) for each in arguments)
        function: Callable[[np.ndarray], np.ndarray] = self.routine.value
        unit = 1.0
        if self.is_gradient:
            cotangent = directions.pop(0)
            function = partial(self.routine.gradient, cotangent)
            unit = np.abs(cotangent).max(initial=0)
        for direction in directions:
            function = partial(slope, function, direction=direction, unit=unit)
            unit *= np.abs(direction).max(initial=0)
        return np.asarray(function(point), dtype=complex)

    def tangent(self, position: int, tangent: Tensor, arguments: Sequence[Tensor]) -> "Call":
        """How the result changes if the argument at a position changes by ``tangent``."""
        if position == 0:
            return replace(self, order=self.order + 1), [*arguments, tangent]
        return self, [tangent if i == position else each for i, each in enumerate(arguments)]

    def cotangent(self, position: int, cotangent: Tensor, arguments: Sequence[Tensor]) -> "Call":
        """The gradient of Re <cotangent, result> by the argument at a position."""
        point = arguments[0]
        rest = [each for i, each in enumerate(arguments) if i not in (0, position)]
        filled = [*rest, cotangent] if self.is_gradient else [cotangent, *rest]
        opens_c = self.is_gradient and position == 1
        return Term(self.routine, self.order + (position == 0), not opens_c), [point, *filled]


Call = tuple[Term, list[Tensor]]
"""A term and its arguments."""
