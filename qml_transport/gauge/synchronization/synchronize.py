"""The front door of synchronization: check the request, run a method, and make the result."""

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.errors import TransportError
from qml_transport.gauge import groups
from qml_transport.gauge.synchronization.newton import solve_newton
from qml_transport.gauge.synchronization.result import GaugeFit, make_fit
from qml_transport.gauge.synchronization.task import Callback, Monitor, Task
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.progress import progress_bar


def synchronize(
    graph: ConnectionGraph,
    group: str | None = None,
    method: str = "newton",
    *,
    robust: bool = False,
    outlier_threshold: float | None = None,
    seed: int | None = 0,
    callback: Callback | None = None,
    max_iterations: int = 500,
) -> GaugeFit:
    r"""Find the gauge that best explains the labels of a graph, which need not be flat.

    It minimises, over one element :math:`g_u` of the group at each vertex,

    .. math:: \sum_{uv} w_{uv} \|g_v - U_{uv} g_u\|_F^2.

    Args:
        graph: the measured labels :math:`U_{uv}`, and their weights.
        group: ``"Z2"``, ``"U(1)"``, ``"SO(2)"``, ``"SO(3)"``, ``"SU(2)"`` or ``"U(k)"``, where k
            may be a number. The default is the smallest of these that holds the labels.
        method: ``"newton"`` refines a spectral start by Riemannian Newton steps, and then tries
            to prove the result optimal with a dual certificate.
        robust: reweight the edges to set outliers aside. Such a fit is never certified.
        outlier_threshold: the residual beyond which a robust fit calls an edge an outlier.
            The default is estimated from the residuals.
        seed: seeds every random choice.
        callback: called as ``callback(iteration, cost)`` at the start (iteration 0) and after
            each iteration. If it returns ``True``, the fit stops there.
        max_iterations: the fit stops after this many iterations.

    Raises:
        TransportError: for a label outside the group, naming its edge; for traced labels; or
            for a bad option.

    >>> labels = {(0, 1): np.exp(0.1j), (1, 2): np.exp(0.2j), (0, 2): np.exp(0.6j)}
    >>> fit = qt.synchronize(qt.ConnectionGraph(nx.cycle_graph(3), labels))
    >>> fit
    <GaugeFit: U(1) on 3 vertices, cost 0.029975008, certified optimal>
    >>> np.angle(fit.gauge[2]).round(6), fit.graph.is_flat()
    (array([[0.5]]), True)
    """
    checks.one_of("method", method, "newton")
    checks.one_of("robust", robust, False, True)
    if outlier_threshold is not None:
        outlier_threshold = checks.positive("outlier_threshold", outlier_threshold)
        if not robust:
            raise TransportError("outlier_threshold applies to a robust fit; add robust=True.")
    if callback is not None and not callable(callback):
        raise TransportError(f"callback must be a function of (iteration, cost); got {callback!r}.")
    max_iterations = checks.whole_number("max_iterations", max_iterations)
    rng = np.random.default_rng(seed if seed is None else checks.whole_number("seed", seed, 0))
    chosen, labels = _labels_in_group(graph, group)

    with progress_bar("Synchronizing", unit="iterations") as bar:
        task = Task(graph.topology, labels, chosen, rng, Monitor(max_iterations, callback, bar))
        solution = solve_newton(task, robust, outlier_threshold)
    return make_fit(graph, task, solution, method)


def _labels_in_group(graph: ConnectionGraph, name: str | None) -> tuple[groups.Group, np.ndarray]:
    if not isinstance(graph, ConnectionGraph):
        raise TransportError(
            f"synchronize takes a ConnectionGraph, not a {type(graph).__name__}; build one with "
            "qt.ConnectionGraph(graph, labels) or qt.read_graph(path)."
        )
    labels = autodiff.plain(graph.matrices, "synchronize")
    if name is None:
        group = groups.smallest_group(labels)
    else:
        group = groups.named_group(name, graph.dimension)
        groups.check_labels(group, graph.topology, labels)
    return group, group.onto(labels) if graph.num_edges else group.identity(0)
