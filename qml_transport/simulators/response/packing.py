"""Several arrays as one, for ``differentiable_call``, whose routines return a single array."""

import math
from collections.abc import Sequence

import numpy as np

from qml_transport.autodiff import Tensor


class Packing:
    """Arrays of the given shapes, laid end to end."""

    def __init__(self, *shapes: tuple[int, ...]) -> None:
        self._places: list[tuple[slice, tuple[int, ...]]] = []
        end = 0
        for shape in shapes:
            start, end = end, end + math.prod(shape)
            self._places.append((slice(start, end), shape))
        self.shape = (end,)

    def pack(self, *arrays: np.ndarray) -> np.ndarray:
        """The arrays as one."""
        return np.concatenate(arrays, axis=None)

    def unpack(self, packed: Tensor, count: int | None = None) -> Sequence[Tensor]:
        """The first ``count`` arrays, or all."""
        return [packed[place].reshape(shape) for place, shape in self._places[:count]]
