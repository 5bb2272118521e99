"""Running independent tasks on any ``concurrent.futures`` executor."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from typing import Any

from qml_transport import threads
from qml_transport.errors import TransportError
from qml_transport.progress import progress_bar

_TURN = threading.RLock()
"""PennyLane and autograd record into global state, so the tasks of one process take turns."""


def run_tasks(
    function: Callable[[Any, Any], Any],
    shared: Any,
    items: Iterable[Any],
    executor: Executor | None,
    description: str,
) -> list:
    """``[function(shared, item) for item in items]``, on an executor if there is one.

    Each worker of a Dask cluster receives ``shared`` once. Other executors have no way to address
    a worker, so there it travels with each task.
    """
    items = list(items)
    with progress_bar(description, len(items), "tasks") as bar:
        if executor is None:
            results = []
            for item in items:
                results.append(function(shared, item))
                bar.update()
            return results
        with _sharing(shared, executor) as (fetch, pool):
            futures = [pool.submit(_run, function, fetch, item) for item in items]
            try:
                for future in as_completed(futures):
                    future.result()
                    bar.update()
            finally:
                for future in futures:
                    future.cancel()
            return [future.result() for future in futures]


class _Carried:
    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value


@contextmanager
def _sharing(shared: Any, executor: Any) -> Iterator[tuple[Callable[[], Any], Executor]]:
    """A function that returns ``shared`` on a worker, and the executor to submit to."""
    if type(executor).__module__.startswith("distributed."):
        from qml_transport.runtime.cluster import on_every_worker

        with on_every_worker(shared, executor) as sharing:
            yield sharing
    elif isinstance(executor, Executor):
        yield _Carried(shared), executor
    else:
        raise TransportError(
            f"executor must be a concurrent.futures.Executor, such as a ProcessPoolExecutor or "
            f"Dask's client.get_executor(); got {executor!r}."
        )


def _run(function: Callable[[Any, Any], Any], fetch: Callable[[], Any], item: Any) -> Any:
    # The executor already fills the cores, so a task keeps to one.
    with _TURN, threads.limited(1):
        return function(fetch(), item)
