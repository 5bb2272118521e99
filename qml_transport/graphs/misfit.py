"""What it can cost a circuit that its labels are only nearly flat.

docs/guarantees.md proves the bounds, under "Labels that are nearly flat".
"""

import math
from typing import NamedTuple

from qml_transport.errors import NotFlatError, TooLargeError, TransportError

EXACT = 1e-12
"""The error of a label that the arithmetic itself can cause."""


class Misfit(NamedTuple):
    """How far the labels U_e of one component are from flat ones V_e. The default is not at all."""

    largest: float = 0.0
    """A bound eta on the spectral norm of every U_e - V_e."""
    frustration: float = 0.0
    """A bound E on the sum of w_e |(U_e - V_e) psi_e|^2, for a parallel unit section psi."""

    def drift(self, calls: float, catalyst: float = math.inf) -> float:
        """A bound on the distance of a circuit's final state from that on the flat labels.

        Args:
            calls: the circuit's calls to the walk.
            catalyst: the squared norm of the catalyst, if the circuit converts one transducer with
                K = ``calls``. Little of the state is then on the graph at any time.
        """
        return self.largest * min(calls, 2 * math.sqrt(calls * catalyst))

    def variation(self, calls: int, catalyst: float) -> float:
        """A bound on the total variation of a conversion's outcomes from those on the flat labels.

        Here ``catalyst`` must bound the catalyst of every input, not only of the one that is given.
        """
        scale = self.largest * catalyst
        return min(self.drift(calls, catalyst), scale * (16 + 20 * self.largest * calls))

    def leak(self, calls: int, boundary_weight: float) -> float:
        """A bound on the distance of a walk's outputs from those of an exact transducer.

        It is for an input of unit norm over all calls, and is quadratic in the labels' errors.
        """
        return 6 / math.pi * calls * self.frustration / boundary_weight

    def reweighted(self, total_weight: float) -> "Misfit":
        """The same labels under any weights whose total W counts every edge twice."""
        return Misfit(self.largest, total_weight / 2 * self.largest**2)

    def require(self, calls: int, allowed: float, catalyst: float = math.inf) -> None:
        """Raise the ``refusal`` if the ``drift`` is more than ``allowed``."""
        if self.drift(calls, catalyst) > allowed:
            raise self.refusal(calls)

    def refusal(self, calls: int) -> TransportError:
        """The error for a run of so many calls, whose guarantee does not survive."""
        if self.largest <= EXACT:
            return TooLargeError(
                f"This run would take {calls:.2g} calls, which even the rounding of floats can "
                "spoil. Use a larger epsilon, tighter bounds total_weight and resistance, or "
                "reweight='metropolis'."
            )
        return NotFlatError(
            f"The graph is not flat enough for this run: its labels are up to {self.largest:.2g} "
            f"from flat ones, and over {calls:,} calls that can spoil the answer. Use "
            "synchronize(graph).graph, the nearest flat graph, or give the labels more digits."
        )


FLAT = Misfit()
