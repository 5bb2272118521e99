"""Looking into PyTorch's tensors, also those that ``torch.func`` has wrapped."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch.autograd import forward_ad


def is_transformed(value: torch.Tensor) -> bool:
    """Whether a tensor is inside a transform of ``torch.func``, or carries a tangent."""
    wrapped = torch.func.debug_unwrap(value, recurse=False) is not value
    return wrapped or forward_ad.unpack_dual(value).tangent is not None


def concrete(value: torch.Tensor) -> np.ndarray | None:
    """The NumPy value of a tensor, or None under ``vmap``."""
    try:
        return to_numpy(value)
    except RuntimeError:
        # Inside torch.func, only the forward pass of a function sees the tensor's storage.
        found: list[np.ndarray] = []
        _Read.apply(value.detach(), found.append)
        return found[0] if found else None


def to_numpy(value: torch.Tensor) -> np.ndarray:
    """The value of a tensor that is not wrapped."""
    return np.asarray(value.detach().cpu().resolve_conj().resolve_neg().numpy())


class _Read(torch.autograd.Function):
    @staticmethod
    def forward(value: torch.Tensor, report: Callable[[np.ndarray], None]) -> torch.Tensor:
        report(to_numpy(value))
        return torch.zeros(())

    @staticmethod
    def setup_context(*_: Any) -> None:
        pass

    @staticmethod
    def vmap(*_: Any) -> tuple:
        return torch.zeros(()), None
