"""Stepping U_AB, by the recurrence of ``recurrence.py``.

On a flat graph the waves have a part that never dies out, and can even grow, though it stands for
no amplitude on any arc. It would multiply the rounding errors in D. So every so often the private
state is saved as amplitudes b on the arcs, and the waves restart from zero. The state is then

    x = (-F)^m b + 2 F A p[j] - 2 A p[j-1]

m steps later, and the recurrence gains the source A^dagger (-F)^m b, which has period 2.
"""

import numpy as np

from qml_transport.progress import progress_bar
from qml_transport.simulators.response import cost
from qml_transport.simulators.response.recurrence import Recurrence

_FIRST_RESTART = 256
_LONGEST_INTERVAL = 2048
"""Steps from one restart to the next, which double between these. Both must be even."""


class Walk:
    """U_AB with an input and an output on its boundary edges, and a private state, empty at first.

    Attributes:
        time: the number of steps taken.
    """

    def __init__(self, recurrence: Recurrence) -> None:
        self._recurrence = recurrence
        self._waves, self._sources, self._saved_waves = (recurrence.new_waves() for _ in range(3))
        self._saved: tuple = 0, 0
        self._next_restart = _FIRST_RESTART
        self.time = 0

    @property
    def waves(self) -> np.ndarray:
        """The last two waves, as they would be without restarts."""
        return self._saved_waves + self._waves

    def require_time(self, steps: int) -> None:
        """Raise TooLargeError if a run of so many steps would take too long."""
        cost.require_time(
            steps * self._recurrence.work,
            f"Following the walk for {steps:,} steps",
            "Use fewer calls. They grow with total_weight and resistance, so give tighter bounds, "
            "or use reweight='metropolis'.",
        )

    def feed(self, inputs: np.ndarray) -> np.ndarray:
        """Apply U_AB to each input in turn, with the private state, and return the outputs."""
        signal = self._recurrence.new_signal(inputs)
        if len(signal) <= self._steps_ahead():
            self._advance(signal)
            return signal
        self.require_time(self.time + len(signal))
        rest = signal
        with progress_bar("Walking", len(signal)) as bar:
            while len(rest):
                if self.time == self._next_restart:
                    self._restart()
                burst, rest = np.split(rest, [self._steps_ahead()])
                self._advance(burst)
                bar.update(len(burst))
        return signal

    def private_state(self) -> np.ndarray:
        """The amplitudes on the arcs, of shape (arcs, k)."""
        return self._recurrence.in_given_order(self._state())

    def _state(self) -> np.ndarray:
        recurrence, parity = self._recurrence, self.time & 1
        arriving = recurrence.flipped(recurrence.onto_arcs(self._waves[1 - parity]))
        return 2 * (arriving - recurrence.onto_arcs(self._waves[parity])) + self._saved[parity]

    def _steps_ahead(self) -> int:
        return min(self._recurrence.burst, self._next_restart - self.time)

    def _advance(self, signal: np.ndarray) -> None:
        from qml_transport.simulators.response import kernels  # Importing numba waits until here.

        self._recurrence.run(kernels.advance, self._waves, self._sources, self.time, signal)
        self.time += len(signal)

    def _restart(self) -> None:
        recurrence, state = self._recurrence, self._state()
        self._saved = state, -recurrence.flipped(state)
        for source, saved in zip(self._sources, self._saved, strict=True):
            source[:, : recurrence.dimension] = recurrence.onto_vertices(saved)
        self._saved_waves += self._waves
        self._waves.fill(0)
        self._next_restart += min(self.time, _LONGEST_INTERVAL)
