"""The front door of synchronization: check the request, run a method, and make the result."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qml_transport import autodiff, checks
from qml_transport.errors import TransportError
from qml_transport.gauge import groups
from qml_transport.gauge.synchronization.classical import solve_classically
from qml_transport.gauge.synchronization.result import GaugeFit, make_fit
from qml_transport.gauge.synchronization.robust.trust import Trusted, odometry, trusted_edges
from qml_transport.gauge.synchronization.task import Callback, Monitor, Task
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.progress import progress_bar

if TYPE_CHECKING:
    from qml_transport.gauge.synchronization.qnode import Oracles
    from qml_transport.problems.black_box import BlackBoxProblem
    from qml_transport.runtime.devices import DeviceLike


def synchronize(
    graph: ConnectionGraph | BlackBoxProblem,
    group: str | None = None,
    method: str = "newton",
    *,
    robust: bool = False,
    outlier_threshold: float | None = None,
    device: DeviceLike = None,
    start: str | None = None,
    seed: int | None = 0,
    callback: Callback | None = None,
    max_iterations: int = 500,
    trusted: Trusted | None = None,
    certify: bool | None = None,
) -> GaugeFit:
    r"""Find the gauge that best explains the labels of a graph, which need not be flat.

    It minimises, over one element :math:`g_u` of the group at each vertex,

    .. math:: \sum_{uv} w_{uv} \|g_v - U_{uv} g_u\|_F^2.

    Args:
        graph: the measured labels :math:`U_{uv}`, and their weights. A black box is first run on
            every input to learn its edges; without a weight oracle they get unit weights.
        group: ``"Z2"``, ``"U(k)"``, ``"SU(k)"``, ``"O(k)"`` or ``"SO(k)"``, where k may be a
            number. The default is the first of Z2, SO(2), SO(3), SU(2) and U(k) that holds the
            labels.
        method: ``"newton"`` refines a spectral start by Riemannian Newton steps, and then tries
            to prove the result optimal with a dual certificate. ``"qnode"`` follows the gradients
            of a QNode that runs :class:`FrustrationTest`, to a local minimum that it does not
            certify. It takes every group but Z2.
        robust: for ``"newton"``, find the edges whose labels are plain wrong, and fit only the
            others. No noise level is needed. Such a fit is never certified.
        outlier_threshold: the residual beyond which a robust fit calls an edge an outlier.
            By default each edge is judged against the estimated noise of the cycles through it.
        device: for ``"qnode"``, ``"transport.qubit"`` (the default) or ``"default.qubit"``, as a
            name or a device.
        start: for ``"qnode"``, ``"tree"`` (the default) to start from the labels of a spanning
            forest, or ``"random"``.
        seed: seeds every random choice.
        callback: called as ``callback(iteration, cost)`` at the start (iteration 0) and after
            each iteration. If it returns ``True``, the fit stops there.
        max_iterations: the fit stops after this many iterations.
        trusted: the edges that are known to be sound, which makes the fit robust. Give
            ``"odometry"`` for those between vertices named by consecutive integers, or a list. In
            it, a pair ``(u, v)`` stands for all edges between u and v, and an integer for that
            position in ``graph.edges``.
        certify: for ``"newton"``, ``False`` stops at the first local minimum, with no proof or
            bound. By default a proof is tried, except for SU(k) with k > 2 on a large and well
            connected graph, where it is slow and seldom succeeds.

    Raises:
        TransportError: for a label outside the group, naming its edge; for traced labels; or
            for an option that is bad, or does not apply to the method.

    >>> labels = {(0, 1): np.exp(0.1j), (1, 2): np.exp(0.2j), (0, 2): np.exp(0.6j)}
    >>> fit = qt.synchronize(qt.ConnectionGraph(nx.cycle_graph(3), labels))
    >>> fit
    <GaugeFit: group U(1); cost 0.029975008; certified yes; converged yes>
    >>> np.angle(fit.gauge[2]).round(6), fit.graph.is_flat()
    (array([[0.5]]), True)
    >>> qt.synchronize(qt.ConnectionGraph(nx.cycle_graph(3), labels), method="qnode")
    <GaugeFit: group U(1); cost 0.029975008; certified no; converged yes>
    """
    checks.one_of("method", method, "newton", "qnode")
    checks.one_of("robust", robust, False, True)
    checks.one_of("certify", certify, None, False, True)
    if method == "qnode":
        _refuse_options(
            method,
            "newton",
            robust=robust or None,
            outlier_threshold=outlier_threshold,
            trusted=trusted,
            certify=certify or None,
        )
        device = "transport.qubit" if device is None else device
        start = "tree" if start is None else start
        # Only this method needs PennyLane, which takes seconds to import.
        from qml_transport.gauge import backprop
        from qml_transport.gauge.synchronization.qnode import solve_qnode

        backprop.check_device(device)
        checks.one_of("start", start, "tree", "random")
    else:
        _refuse_options(method, "qnode", device=device, start=start)
    robust = robust or trusted is not None
    if robust and certify:
        raise TransportError("A robust fit cannot be certified; leave out certify=True.")
    if outlier_threshold is not None:
        outlier_threshold = checks.positive("outlier_threshold", outlier_threshold)
        if not robust:
            raise TransportError("outlier_threshold applies to a robust fit; add robust=True.")
    if callback is not None and not callable(callback):
        raise TransportError(f"callback must be a function of (iteration, cost); got {callback!r}.")
    max_iterations = checks.whole_number("max_iterations", max_iterations)
    rng = checks.generator(seed)
    graph, oracles = _written_out(graph)
    chosen, labels = _labels_in_group(graph, group)
    topology = graph.topology
    sound = trusted_edges(topology, trusted)
    consecutive = odometry(topology) if robust else sound

    with progress_bar("Synchronizing", unit="iterations") as bar:
        monitor = Monitor(max_iterations, callback, bar)
        task = Task(topology, labels, chosen, rng, monitor, sound, consecutive)
        if method == "qnode":
            solution = solve_qnode(task, oracles, device, start == "random")
        else:
            solution = solve_classically(task, robust, outlier_threshold, certify)
    return make_fit(graph, task, solution, method)


def _refuse_options(method: str, owner: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise TransportError(
                f"{name} does not apply to method={method!r}; leave it out, or use "
                f"method={owner!r}."
            )


def _written_out(graph: Oracles) -> tuple[ConnectionGraph, Oracles]:
    """The explicit graph, and what a circuit should call."""
    if isinstance(graph, ConnectionGraph):
        return graph, graph
    from qml_transport.problems.black_box import BlackBoxProblem

    if not isinstance(graph, BlackBoxProblem):
        raise TransportError(
            f"synchronize takes a ConnectionGraph, not a {type(graph).__name__}; build one with "
            "qt.ConnectionGraph(graph, labels) or qt.read_graph(path)."
        )
    if graph.has_weights:
        return graph.explicit().graph, graph
    return graph.labelled_graph(), graph.labelled_graph()


def _labels_in_group(graph: ConnectionGraph, name: str | None) -> tuple[groups.Group, np.ndarray]:
    labels = autodiff.plain(graph.matrices, "synchronize")
    if name is None:
        group = groups.smallest_group(labels)
    else:
        group = groups.named_group(name, graph.dimension)
        groups.check_labels(group, graph.topology, labels)
    return group, group.onto(labels) if graph.num_edges else group.identity(0)
