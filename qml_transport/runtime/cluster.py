"""Keeping one copy of a value on each worker of a Dask cluster. This module needs Dask."""

import pickle
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import cloudpickle
from distributed import Client, WorkerPlugin, get_worker
from distributed.cfexecutor import ClientExecutor

from qml_transport.errors import TransportError


class _Holder(WorkerPlugin):
    """The scheduler gives a plugin to every worker, also to one that replaces a dead one.

    Scattered data would be lost with the last worker that held it.
    """

    def __init__(self, value: Any) -> None:
        # As bytes, the value passes through the scheduler unopened.
        self._pickled = cloudpickle.dumps(value)

    @cached_property
    def value(self) -> Any:
        return pickle.loads(self._pickled)


def _held(name: str) -> Any:
    holder: Any = get_worker().plugins[name]
    return holder.value


@contextmanager
def on_every_worker(value: Any, executor: Any) -> Iterator[tuple[Callable[[], Any], Executor]]:
    """A function that returns ``value`` on a worker, and the executor to submit to."""
    pool = executor.get_executor() if isinstance(executor, Client) else executor
    if not isinstance(pool, ClientExecutor):
        raise TransportError(f"Got {executor!r} as executor; give Client(cluster).get_executor().")
    name = f"qml_transport-{uuid.uuid4().hex}"
    pool._client.register_plugin(_Holder(value), name=name)
    try:
        yield partial(_held, name), pool
    finally:
        pool._client.unregister_worker_plugin(name)
