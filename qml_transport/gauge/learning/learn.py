"""``learn_gauge``: check the request, run the restarts, and make the result."""

import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from itertools import chain

import networkx as nx
import numpy as np

from qml_transport import checks
from qml_transport.errors import TransportError
from qml_transport.gauge import backprop
from qml_transport.gauge.learning.caveats import Review
from qml_transport.gauge.learning.descent import SAME, Descent, Objective, Request
from qml_transport.gauge.learning.experiment import enough_calls
from qml_transport.gauge.learning.model import Model
from qml_transport.gauge.learning.records import checked_records
from qml_transport.gauge.learning.result import LearnedGauge
from qml_transport.gauge.learning.search import Search, classical_descents, silent_monitor
from qml_transport.gauge.learning.uncertainty import uncertainty_of
from qml_transport.gauge.parametrisations import topology_and_group
from qml_transport.gauge.synchronization.task import Callback, Monitor
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.flatness import tree_gauge
from qml_transport.progress import progress_bar
from qml_transport.runtime.devices import DeviceLike
from qml_transport.runtime.parallel import run_tasks

_SMALL_GRAPH = 20
"""The most vertices on which random starts are the default."""
_LARGEST_PROPAGATED = 4
"""The largest k for which propagation is the default. Its work at a vertex grows as k^12."""
_REWEIGHTINGS = 2
"""How often a fit with shots takes new weights from its own overlaps."""


def learn_gauge(
    graph: nx.Graph | ConnectionGraph,
    records: Iterable[tuple],
    group: str,
    *,
    per: str = "vertex",
    penalty: float | None = None,
    restarts: int = 8,
    device: DeviceLike = "transport.qubit",
    seed: int | None = 0,
    callback: Callback | None = None,
    max_iterations: int = 200,
    executor: Executor | None = None,
    shots: int | Iterable[int] | None = None,
    start: str | None = None,
) -> LearnedGauge:
    r"""Fit a flat connection to measured overlaps, by the gradients of the transport circuit.

    It minimises, with :math:`p_r` the overlap that a QNode gives for record r,

    .. math:: \sum_r w_r (p_r - \mathrm{overlap}_r)^2.

    The weights are 1, or with shots the inverse variances of the overlaps. Read the result's
    ``determined`` and ``caveats`` before you rely on it.

    Args:
        graph: a NetworkX graph, or a :class:`ConnectionGraph` whose labels are ignored.
        records: tuples ``(s, t, psi_s, psi_t, overlap)``, exact or noisy, with the states as for
            :class:`TransportProblem`. A sixth field gives the shots that the overlap is a share of.
        group, per: as for :class:`Parametrisation`, with k at least 2.
        penalty: with ``per="edge"``, the weight of the holonomy penalty; 1 by default.
        restarts: the most starts. The fit ends sooner if one explains the records to six
            decimals, or if two reach the least cost so far.
        device: ``"transport.qubit"``, which runs many records in one circuit, or
            ``"default.qubit"``; as a name or a device.
        seed: seeds every random choice.
        callback: called as ``callback(iteration, cost)``, counting through all descents. If it
            returns ``True``, the fit ends with the best so far.
        max_iterations: the most iterations of one descent.
        executor: runs all the restarts at once, with the result of a serial run. The callback
            then hears of their iterations afterwards.
        shots: those of all records, or of each, in place of a sixth field.
        start: ``"random"``, or ``"propagation"`` for a classical estimate from the records, by
            belief propagation. That is the default beyond 20 vertices, if k is at most 4.

    Raises:
        TransportError: for a bad record, naming its position, or for a bad option.

    >>> records = [(0, 1, [1, 0], [1, 0], 0.36), (0, 1, [1, 0], [0.6, 0.8], 1.0)]
    >>> fit = qt.learn_gauge(nx.path_graph(2), records, "SO(2)")
    >>> round(fit.predict(1, 0, [0, 1], [1, 0]), 6)
    0.64
    """
    model = _model(graph, group, per, penalty)
    restarts = checks.whole_number("restarts", restarts)
    max_iterations = checks.whole_number("max_iterations", max_iterations)
    backprop.check_device(device)
    if callback is not None and not callable(callback):
        raise TransportError(f"callback must be a function of (iteration, cost); got {callback!r}.")
    *generators, checking = checks.generator(seed).spawn(restarts + 1)
    checks.one_of("start", start, None, "random", "propagation")
    large = model.topology.num_vertices > _SMALL_GRAPH and model.group.size <= _LARGEST_PROPAGATED
    start = start or ("propagation" if large else "random")
    measured = checked_records(model.topology, model.group.size, records, shots)
    queries = measured.queries
    unknowns = int(np.prod(model.shape))
    checks.require_memory(
        64 * unknowns * (len(queries) + 2 * unknowns),
        f"Fitting {unknowns} parameters to {len(queries)} records",
        "Fit a smaller graph, or per vertex.",
    )
    calls = enough_calls(model.topology, queries)
    request = Request(model, measured, calls, device, max_iterations, start)

    found: list[list[Descent]] = []
    with progress_bar("Learning", unit="iterations") as bar:
        monitor = Monitor(sys.maxsize, callback, bar)
        for descents in _restarts(request, generators, monitor, executor):
            found.append(descents)
            least = min(each[0].cost for each in found)
            confirmed = sum(each[0].cost <= (1 + SAME) * least for each in found) > 1
            if descents[0].is_exact or confirmed or monitor.stopped:
                break
        return _result(request, found, monitor, checking)


def _model(graph: nx.Graph | ConnectionGraph, name: str, per: str, penalty: float | None) -> Model:
    checks.one_of("per", per, "vertex", "edge")
    topology, group = topology_and_group(graph, name)
    if group.size == 1:
        raise TransportError(
            f"Every overlap is 1 in {group}, so overlaps tell nothing of the labels; use a group "
            "with k of at least 2, or synchronize measured labels."
        )
    if per == "edge":
        return Model(topology, group, checks.positive("penalty", 1 if penalty is None else penalty))
    if penalty is not None:
        raise TransportError("A fit per vertex is always flat; drop penalty, or use per='edge'.")
    return Model(topology, group)


def _restarts(
    request: Request, generators: list, monitor: Monitor, executor: Executor | None
) -> Iterator[list[Descent]]:
    if executor is None:
        yield from (Search(request, rng, monitor).run() for rng in generators)
        return
    for descents, costs in run_tasks(_on_worker, request, generators, executor, "Restarting"):
        for cost in costs:
            if not monitor.stopped:
                monitor.record(cost)
        yield descents


def _on_worker(request: Request, rng: np.random.Generator) -> tuple[list[Descent], list[float]]:
    monitor = silent_monitor()
    return Search(request, rng, monitor).run(), monitor.history


def _result(
    request: Request, found: list[list[Descent]], monitor: Monitor, rng: np.random.Generator
) -> LearnedGauge:
    model, records = request.model, request.records
    best = min((descents[0] for descents in found), key=lambda descent: descent.cost)
    objective = Objective(request, monitor)
    # Iteratively reweighted least squares tends to the maximum of the binomial likelihood.
    for _ in range(0 if records.shots is None or monitor.stopped else _REWEIGHTINGS):
        objective = Objective(request, monitor, records.weights(records.overlaps + best.residuals))
        best = objective.descend(model, best.elements)
    jacobian = objective.linearised(model, best.elements)[1]
    uncertainty = uncertainty_of(best, records, objective.weights, jacobian)
    review = Review(request, best, uncertainty)
    caveats = review.caveats(chain(*found))
    if not caveats and (second := review.second_solution(classical_descents(request, rng))):
        caveats = (second,)
    graph = ConnectionGraph._unlabelled(model.topology).with_labels(model.labels(best.elements))
    gauge = tree_gauge(model.topology, graph.matrices)
    for array in (gauge, best.residuals):
        array.setflags(write=False)
    return LearnedGauge(
        graph=graph,
        gauge=dict(zip(graph.vertices, gauge, strict=True)),
        cost=best.cost,
        residuals=best.residuals,
        history=tuple(best.history),
        restart_costs=tuple(descents[0].cost for descents in found),
        converged=best.converged,
        determined=not caveats,
        group=model.group.name,
        caveats=caveats,
        p_value=uncertainty.p_value,
        _calls=request.calls,
        _device=request.device,
        _uncertainty=uncertainty,
    )
