"""The st-transport algorithm, end to end."""

from dataclasses import dataclass

import numpy as np

from qml_transport import checks
from qml_transport.algorithms.calibration import Parameters
from qml_transport.algorithms.decoding import decode
from qml_transport.algorithms.flatness import require_flat
from qml_transport.algorithms.plan import Options, make_plan, queried_problem, total_counts, width
from qml_transport.algorithms.sampling import sample
from qml_transport.circuits.counting import ORACLES
from qml_transport.parameters import frozen
from qml_transport.problems.problem import Problem, checked_problem
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike, check_fits, name_of


@dataclass(frozen=True, repr=False)
class OverlapResult(Report):
    """The answer to an st-transport problem.

    Attributes:
        connected: the verdict. True is never wrong on a noiseless device.
        overlap: the estimate, or None if s and t are disconnected.
        interval: the estimate plus and minus epsilon, within [0, 1].
        epsilon, confidence: the verdict is right and the interval holds the overlap with at
            least this confidence.
        distribution: the probability of each estimate that a single run can give. It is exact on
            a simulator, and the observed frequencies otherwise.
        parameters: M, K, the repetitions and the bounds behind them.
        num_wires: the wires of the widest circuit that ran.
        queries: the calls to ``"O_G"``, ``"O_w"``, ``"O_s"`` and ``"O_t"``, over all runs.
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
            digits = 2 + max(1, int(np.ceil(-np.log10(self.epsilon))))
            low, high = (f"{end:.{digits}f}" for end in self.interval)
            rows |= {"overlap": f"{self.overlap:.{digits}f}", "interval": f"[{low}, {high}]"}
        calls = {f"calls to {name}": f"{number:,}" for name, number in self.queries.items()}
        return (
            rows | {"confidence": f"{self.confidence:.12g}", "wires": str(self.num_wires)} | calls
        )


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

    The overlap is :math:`|\langle\psi_t|U_s(t)|\psi_s\rangle|^2`. This is Theorem 3.4, or Theorem
    5.1 with ``reweight="metropolis"``: the connectivity test, then amplitude estimation. The
    verdict and the estimate come from the circuits' samples alone.

    Args:
        problem: a :class:`TransportProblem` or :class:`BlackBoxProblem` on a flat graph. Bounds W
            and R that a ``TransportProblem`` leaves out are computed classically.
        epsilon: the additive error.
        confidence: the least probability that the answer is right.
        seed: seeds the samples.
        device: a PennyLane device, or its name.
        method: ``"transducer"`` is the paper's. ``"heralded"`` needs far fewer qubits.
        reweight: ``"metropolis"`` walks on the Metropolis-Hastings graph, at a cost that depends
            on n alone. Wires and queries are then those of its circuits over the original O_G.
        calibration: ``"tight"`` for the fewest calls with a proven guarantee, or ``"paper"`` for
            the paper's constants.

    Raises:
        NotFlatError: if the graph is not flat enough for the guarantee. A black box too large to
            check is trusted.
        TooLargeError: if a circuit does not fit on the device.
        TransportError: if an option is out of range, or the device is not installed.

    >>> problem = qt.examples.karate()
    >>> result = qt.estimate_overlap(problem, epsilon=0.05, seed=0)
    >>> result.connected, abs(result.overlap - problem.classical_overlap()) <= 0.05
    (True, True)
    """
    options = Options(epsilon, confidence, method, reweight, calibration)
    rng = checks.generator(seed)
    name_of(device)
    problem = frozen(checked_problem(problem))
    misfit = require_flat(problem)
    queried = queried_problem(problem, options)
    if queried is not problem:
        misfit = misfit.reweighted(queried.total_weight)
    plan = counted = make_plan(queried, options, misfit)
    if queried is not problem and problem.is_explicit:
        # The explicit graph has the same walk as the circuits, without their work wires.
        plan = make_plan(problem.split(), options, misfit)
    for run in plan.estimations + plan.tests:
        check_fits(run.template, device)

    arrivals = (sample(test, device, rng).values.any() for test in plan.tests)
    connected = bool(plan.estimations) and all(arrivals)
    overlap, interval = None, None
    distribution: dict[float, float] = {}
    if connected:
        overlap, distribution = decode([sample(run, device, rng) for run in plan.estimations])
        interval = max(0.0, overlap - float(epsilon)), min(1.0, overlap + float(epsilon))

    runs = counted.tests + (counted.estimations if connected else [])
    counts = total_counts(runs)
    return OverlapResult(
        connected=connected,
        overlap=overlap,
        interval=interval,
        epsilon=float(epsilon),
        confidence=float(confidence),
        distribution=distribution,
        parameters=plan.parameters,
        num_wires=width(runs),
        queries={oracle: counts[oracle] for oracle in ORACLES},
    )
