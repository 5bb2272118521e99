"""Many pairs, parameter values or restarts in one call."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeVar

from qml_transport import checks
from qml_transport.errors import TransportError
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.problems.explicit import TransportProblem
from qml_transport.runtime.parallel import run_tasks

Result = TypeVar("Result")


def sweep(
    function: Callable[..., Result],
    cases: Iterable[Mapping[str, Any]],
    *,
    seed: int | None = None,
    executor: Executor | None = None,
) -> list[Result]:
    """``[function(**case) for case in cases]``, in parallel if there is an executor.

    The results do not depend on the executor. A graph that several cases share reaches each
    worker of a Dask cluster once, and the cases of a worker that dies run again on another.

    Args:
        function: :func:`estimate_overlap`, :func:`synchronize` or any other that the executor
            can pickle.
        cases: the keyword arguments of each call.
        seed: if given, each case without a ``seed`` gets one of its own, drawn from this.
        executor: any ``concurrent.futures`` executor. Threads take turns, since PennyLane is not
            thread-safe, so use processes for speed.

    >>> graph = qt.examples.karate().graph
    >>> cases = [{"problem": qt.TransportProblem(graph, 0, t), "epsilon": 0.2} for t in (1, 2)]
    >>> [result.connected for result in qt.sweep(qt.estimate_overlap, cases, seed=0)]
    [True, True]
    """
    cases = list(cases)
    for number, case in enumerate(cases):
        if not isinstance(case, Mapping):
            raise TransportError(
                f"Case {number} is a {type(case).__name__}; give a dict of keyword arguments, "
                "such as {'problem': problem}."
            )
    if seed is not None:
        seeds = checks.generator(seed).integers(2**63, size=len(cases)).tolist()
        cases = [{"seed": own, **case} for own, case in zip(seeds, cases, strict=True)]
    graphs = _repeated_graphs(value for case in cases for value in case.values())
    items = [{name: _detached(value, graphs) for name, value in case.items()} for case in cases]
    return run_tasks(_run_case, (function, graphs), items, executor, "Sweeping")


class _Detached(NamedTuple):
    """A shared graph by its key, and the rest of the problem that held it, if any."""

    key: int
    problem: TransportProblem | None


def _graph_of(value: Any) -> Any:
    return value.graph if isinstance(value, TransportProblem) else value


def _repeated_graphs(values: Iterable[Any]) -> dict[int, ConnectionGraph]:
    graphs = [graph for graph in map(_graph_of, values) if isinstance(graph, ConnectionGraph)]
    uses = Counter(map(id, graphs))
    return {id(graph): graph for graph in graphs if uses[id(graph)] > 1}


def _detached(value: Any, graphs: dict[int, ConnectionGraph]) -> Any:
    if (key := id(_graph_of(value))) not in graphs:
        return value
    return _Detached(key, None if value is graphs[key] else value._replace(graph=None))


def _attached(value: Any, graphs: dict[int, ConnectionGraph]) -> Any:
    if not isinstance(value, _Detached):
        return value
    graph = graphs[value.key]
    return graph if value.problem is None else value.problem._replace(graph=graph)


def _run_case(shared: tuple[Callable, dict[int, ConnectionGraph]], case: dict[str, Any]) -> Any:
    function, graphs = shared
    return function(**{name: _attached(value, graphs) for name, value in case.items()})
