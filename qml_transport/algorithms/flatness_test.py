"""A quantum test of flatness at a stated gap. docs/proofs.md derives the numbers."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from qml_transport import checks
from qml_transport.algorithms import binomial
from qml_transport.algorithms.calibration import Parameters
from qml_transport.algorithms.plan import Options, Plan, cost_rows, solve
from qml_transport.algorithms.runner import Circuit, Runner
from qml_transport.errors import TooLargeError, TransportError
from qml_transport.graphs.labels import qubits_for
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.progress import progress_bar
from qml_transport.report import Report
from qml_transport.runtime.devices import DeviceLike
from qml_transport.templates.phase_tests import FlatnessTest

_MOST_RUNS = 10**4
"""Beyond this many runs, the test would try too many basis states, each in a circuit of its own."""


@dataclass(frozen=True)
class FlatnessParameters(Parameters):
    """Here the labels are not flat if ``threshold`` of the runs read 0.

    Attributes:
        share: the least part of the k eigenvalues that is noticed at the gap.
    """

    threshold: int = 0
    share: float = 1.0


@dataclass(frozen=True, repr=False)
class FlatnessResult(Report):
    """What :func:`decide_flatness` returns.

    Attributes:
        flat: the verdict on the component of s. Below the gap, it may be either.
        gap, confidence: as they were asked for.
        parameters, num_wires, queries: as in :class:`OverlapResult`.

    >>> result = qt.decide_flatness(qt.examples.karate(), gap=0.5, seed=0)
    >>> result.flat, result.parameters.resolution
    (True, 128)
    """

    flat: bool
    gap: float
    confidence: float
    parameters: Parameters
    num_wires: int
    queries: dict[str, int]

    def rows(self) -> dict[str, str]:
        rows = {"flat": "yes" if self.flat else "no", "gap": f"{self.gap:.12g}"}
        rows["confidence"] = f"{self.confidence:.12g}"
        return rows | cost_rows(self.num_wires, self.queries)


def decide_flatness(
    problem: Problem,
    gap: float,
    confidence: float = 0.95,
    seed: int | None = None,
    *,
    share: float | None = None,
    device: DeviceLike = "transport.qubit",
    reweight: str | None = None,
) -> FlatnessResult:
    r"""Tell a flat component of s from one that is frustrated by a gap, by calls to its oracles.

    The frustration of a unit vector :math:`\psi` is the least value of
    :math:`\sum w_{uv} \|f(v) - U_{uv} f(u)\|^2` over all vectors f with :math:`f(s) = \psi`. It is
    a quadratic form :math:`\Lambda`, and zero exactly on a flat component. A cycle through s with
    the resistance r and the holonomy :math:`e^{i\phi}` has :math:`|1 - e^{i\phi}|^2 / r`.

    Each run of :class:`FlatnessTest` takes a random basis state, so every direction is tested.

    Args:
        problem: the instance. Only s matters, but t must be another vertex.
        gap: an eigenvalue of :math:`\Lambda` this large is noticed.
        confidence: the least probability of the right verdict, if it is flat or has such a gap.
        seed, device: as for :func:`estimate_overlap`.
        share: notice the gap only if this part of the k eigenvalues reach it. The default is
            1 / k, whose cost grows as :math:`k^{1.5}`. A stray gate in a wide label twists a
            fixed part of all directions, such as 0.5.
        reweight: with ``"metropolis"``, the weights are those of the Metropolis-Hastings graph.

    Raises:
        TooLargeError: if the share is too small to notice, or a circuit does not fit.
        TransportError: if an option is out of range, or s = t.

    >>> triangle = qt.ConnectionGraph.from_arrays([0, 1, 2], [1, 2, 0], [1, 1, 1j])
    >>> qt.decide_flatness(qt.TransportProblem(triangle, 0, 1), gap=2 / 3, seed=0).flat
    False
    """
    options = Options(0.5, confidence, reweight=reweight, gap=gap, share=share)
    flat, parameters, cost = solve(FlatnessPlan, problem, options, seed, device)
    return FlatnessResult(
        bool(flat), float(gap), options.confidence, parameters, cost.num_wires, cost.queries
    )


class FlatnessPlan(Plan[bool]):
    """Count the runs that read 0, which a flat graph rarely does."""

    purpose = "decide_flatness"
    needs_flatness = False
    parameters: FlatnessParameters

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        weight, self._dimension = checks.positive("gap", options.gap) / 2, problem.dimension
        share = 1 / problem.dimension
        if options.share is not None:
            if checks.positive("share", options.share) > 1:
                raise TransportError(f"share must be at most 1; got {options.share!r}.")
            share = max(share, float(options.share))
        spill = 2 + problem.total_weight / weight
        if not math.isfinite(10 * spill / share):
            raise TransportError(f"gap={options.gap} is beyond the range of a float; raise it.")
        size = 2 ** qubits_for(math.ceil(math.sqrt(10 * spill / share)))
        runs, threshold = _binomial_test(spill / size**2, share / 2, 1 - options.confidence)
        self.parameters = FlatnessParameters(
            problem.total_weight,
            boundary_weight=weight,
            resolution=size,
            repetitions=runs,
            threshold=threshold,
            share=share,
        )
        self.runs = {self._circuit(problem.dimension - 1): runs}

    @classmethod
    def walks(cls, problem: Problem) -> bool:
        return True

    @classmethod
    def without_walk(cls, problem: Problem, options: Options, misfit: Misfit) -> Plan[bool]:
        raise TransportError(
            "The test of flatness needs two terminals; give any other vertex as t."
        )

    def run(self, runner: Runner) -> bool:
        if (runs := self.parameters.repetitions) > _MOST_RUNS:
            raise TooLargeError(
                f"Noticing a share of {self.parameters.share:.2g} of the directions takes {runs:,} "
                "runs. Give a larger share, such as share=0.5."
            )
        drawn = runner.rng.integers(self._dimension, size=runs)
        states, zeros = np.unique(drawn, return_counts=True), 0
        with progress_bar("Testing flatness", runs, "runs") as bar:
            for state, times in np.transpose(states).tolist():
                zeros += runner.count(self._circuit(state), times)[1]
                if zeros >= self.parameters.threshold:
                    return False
                bar.update(times)
        return True

    def _circuit(self, state: int) -> Circuit:
        chosen = {
            name: getattr(self.parameters, name) for name in ("resolution", "boundary_weight")
        }
        return Circuit.of(FlatnessTest, "herald", **chosen, basis_state=state)


def _binomial_test(rare: float, common: float, failure: float) -> tuple[int, int]:
    """The runs, and the count from which on a probability is taken as common and not as rare."""

    def reaches(count: int, runs: int, probability: float) -> float:
        return float(special.betainc(count, runs - count + 1, probability)) if runs >= count else 0

    def runs_for(count: int) -> int:
        return binomial.fewest(lambda runs: 1 - reaches(count, runs, common) <= failure)

    tests = ((runs_for(count), count) for count in itertools.count(1))
    return next((runs, count) for runs, count in tests if reaches(count, runs, rare) <= failure)
