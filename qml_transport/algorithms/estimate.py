"""The st-transport algorithm, end to end."""

from dataclasses import dataclass

from qml_transport.algorithms.calibration import Parameters
from qml_transport.algorithms.methods.method import method_named
from qml_transport.algorithms.plan import Options, cost_rows, decimals, solve
from qml_transport.problems.problem import Problem
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike


@dataclass(frozen=True, repr=False)
class OverlapResult(Report):
    """The answer to an st-transport problem.

    Attributes:
        connected: the verdict. True is never wrong on a noiseless device.
        overlap: the estimate, or None if s and t are disconnected.
        interval: the estimate plus and minus epsilon, within [0, 1]. That of ``"sampling"`` is an
            exact binomial interval, which is never wider.
        epsilon, confidence: the verdict is right and the interval holds the overlap with at
            least this confidence.
        distribution: the probability of each estimate that a single run can give. It is exact on
            a simulator, and the observed frequencies otherwise. For ``"sampling"`` it is the
            observed frequency of a match, as 1, and of a mismatch, as 0.
        parameters: M, K, the repetitions and the bounds behind them.
        num_wires: the wires of the widest circuit that ran.
        queries: the calls to ``"O_G"``, ``"O_w"``, ``"O_s"`` and ``"O_t"``, over all runs,
            including those that did not arrive.

    >>> result = qt.estimate_overlap(qt.examples.karate(), method="chain", seed=0)
    >>> result.connected, result.num_wires, result.parameters.copies
    (True, 37, 51)
    """

    connected: bool
    overlap: float | None
    interval: tuple[float, float] | None
    epsilon: float
    confidence: float
    distribution: dict[float, float]
    parameters: Parameters
    num_wires: int
    queries: dict[str, int]

    def rows(self) -> dict[str, str]:
        rows = {"connected": "yes" if self.connected else "no"}
        if self.overlap is not None and self.interval is not None:
            digits = decimals(self.epsilon)
            low, high = (f"{end:.{digits}f}" for end in self.interval)
            rows |= {"overlap": f"{self.overlap:.{digits}f}", "interval": f"[{low}, {high}]"}
        rows["confidence"] = f"{self.confidence:.12g}"
        return rows | cost_rows(self.num_wires, self.queries)


def estimate_overlap(
    problem: Problem,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    seed: int | None = None,
    *,
    device: DeviceLike = "transport.qubit",
    method: str = "transducer",
    reweight: str | None = None,
    calibration: str = "tight",
) -> OverlapResult:
    r"""Decide whether s and t are connected, and estimate the overlap if they are.

    The overlap is :math:`|\langle\psi_t|U_s(t)|\psi_s\rangle|^2`. The default method is
    Theorem 3.4, or Theorem 5.1 with ``reweight="metropolis"``: the connectivity test, then
    amplitude estimation. The verdict and the estimate come from the circuits' samples alone.

    Args:
        problem: a :class:`TransportProblem` or :class:`BlackBoxProblem` on a flat graph. Bounds W
            and R that a ``TransportProblem`` leaves out are computed classically.
        epsilon: the additive error.
        confidence: the least probability that the answer is right.
        seed: seeds the samples.
        device: a PennyLane device, or its name.
        method: ``"transducer"`` is the paper's. ``"chain"`` makes the fewest calls, by a factor
            in the hundreds. ``"sampling"`` has the fewest qubits and the shortest circuits, for
            real devices. ``"heralded"`` is plain amplitude estimation.
        reweight: ``"metropolis"`` walks on the Metropolis-Hastings graph, at a cost that depends
            on n alone. Wires and queries are then those of its circuits over the original O_G.
        calibration: ``"tight"`` for the fewest calls with a proven guarantee, or ``"paper"`` for
            the paper's constants, with ``"transducer"`` or ``"heralded"``.

    Raises:
        NotFlatError: if the graph is not flat enough for the guarantee. A black box too large to
            check is trusted.
        TooLargeError: if a circuit does not fit on the device.
        TransportError: if an option is out of range, or the device is not installed.

    >>> problem = qt.examples.karate()
    >>> result = qt.estimate_overlap(problem, epsilon=0.05, seed=0, method="chain")
    >>> result.connected, abs(result.overlap - problem.classical_overlap()) <= 0.05
    (True, True)
    """
    options = Options(epsilon, confidence, method, reweight, calibration)
    estimate, parameters, cost = solve(method_named(method), problem, options, seed, device)
    overlap, interval, distribution = estimate or (None, None, {})
    return OverlapResult(
        connected=estimate is not None,
        overlap=overlap,
        interval=interval,
        epsilon=options.epsilon,
        confidence=options.confidence,
        distribution=distribution,
        parameters=parameters,
        num_wires=cost.num_wires,
        queries=cost.queries,
    )
