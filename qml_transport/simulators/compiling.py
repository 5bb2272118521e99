"""How this package calls numba."""

from collections.abc import Callable

import numba


def compiled(function: Callable) -> Callable:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    options = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder for the cache can be written to.
        return numba.njit(**options)(function)
