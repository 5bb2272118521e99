"""Spreading compiled loops over the cores, with results that do not depend on their number.

The threads are Python's, and each runs a loop that has released the GIL. Unlike numba's own
threading layers, they need no further library to be safe in threads and in forked processes.
"""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

import threadpoolctl

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")
_limit: ContextVar[int | None] = ContextVar("limit", default=None)


def count() -> int:
    """The threads to use: one for each core, unless a thread variable or ``limited`` says fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # OpenMP's variable may list one number for each level of nesting.
    settings = (os.environ.get(name, "").split(",")[0].strip() for name in _VARIABLES)
    asked = next((int(text) for text in settings if text.isdecimal()), None)
    return min(filter(None, (cores or 1, asked, _limit.get())))


@contextmanager
def limited(threads: int) -> Iterator[None]:
    """Use at most this many threads, both here and in every BLAS that is loaded."""
    token = _limit.set(min(threads, count()))
    try:
        # Devices load a BLAS of their own at any time, so an earlier search will not do.
        with _libraries().limit(limits=count(), user_api="blas"):
            yield
    finally:
        _limit.reset(token)


def serial_blas() -> AbstractContextManager:
    """Keep NumPy's and SciPy's BLAS to one thread, since their number changes how sums round."""
    return _first_libraries().limit(limits=1, user_api="blas")


def each(function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    """``[function(piece) for piece in pieces]``, shared between the caller and a pool.

    Each thread takes the next piece when it is free, so a busy core delays the others by one piece
    at most. Results stay the same as long as the pieces are cut without asking ``count``.
    """
    if len(pieces) < 2 or (threads := count()) < 2:
        return [function(piece) for piece in pieces]
    waiting, results = list(enumerate(pieces))[::-1], {}

    def work() -> None:
        while True:
            try:
                number, piece = waiting.pop()
            except IndexError:
                return
            results[number] = function(piece)

    others = [_pool(os.getpid()).submit(work) for _ in range(min(threads, len(pieces)) - 1)]
    try:
        work()
    finally:
        waiting.clear()
        for other in others:
            if not other.cancel():
                other.result()
    return [results[number] for number in range(len(pieces))]


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """The pool of one process. A forked child inherits its parent's, but none of the threads."""
    return ThreadPoolExecutor(os.cpu_count(), f"qml_transport-{process}")


def _libraries() -> threadpoolctl.ThreadpoolController:
    import scipy.linalg  # noqa: F401 (the controller finds only the libraries that are loaded)

    return threadpoolctl.ThreadpoolController()


_first_libraries = functools.cache(_libraries)
"""A search takes milliseconds, and the first one already finds NumPy's and SciPy's."""
