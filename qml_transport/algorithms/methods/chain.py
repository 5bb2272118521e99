"""The chain method: phase estimation inside the graph, repeated until one walker arrives.

docs/proofs.md derives its numbers, under "The chain".
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from qml_transport.algorithms import binomial
from qml_transport.algorithms.calibration import Parameters, scales
from qml_transport.algorithms.methods.method import Estimate, Method, require_tight
from qml_transport.algorithms.plan import Options
from qml_transport.algorithms.runner import Circuit, Runner
from qml_transport.errors import TransportError
from qml_transport.graphs.labels import qubits_for
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.templates.chain import ChainEstimation, chain_overlaps
from qml_transport.templates.slepian import slepian_window

_OVERHEAD = 2 + math.sqrt(5)
"""The K / C' with the fewest calls for each arrival, by the bound on the arrival."""

_LEAKAGE_SHARES = (0.99, 0.9, 0.6, 0.25)
"""The parts of the failure probability that the window may use. Nearly flat labels leave less."""

_LEAST_FAILURE = 1e-11
"""A smaller leakage is lost in rounding."""


@dataclass(frozen=True)
class ChainParameters(Parameters):
    """Here one circuit is both test and estimation, and runs at most ``test_repetitions`` times.

    Attributes:
        copies: N.
        arrival: a lower bound on the probability that a run arrives.
    """

    copies: int = 0
    arrival: float = 1.0


class ChainMethod(Method):
    """The outcome of the first run of :class:`ChainEstimation` that arrives."""

    parameters: ChainParameters

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        require_tight(options)
        bounds, self._epsilon = (problem.total_weight, problem.resistance), options.epsilon
        complexity, weight = (scale / math.sqrt(2) for scale in scales(*bounds))
        if (failure := 1 - options.confidence) < _LEAST_FAILURE:
            raise TransportError(
                f"method='chain' cannot certify a confidence above 1 - {_LEAST_FAILURE:g}. "
                "Lower it, or use another method."
            )
        for share in _LEAKAGE_SHARES:
            copies, leakage = _fewest_copies(options.epsilon, share * failure)
            catalyst = copies * (complexity + 1) - 1
            calls = math.ceil(_OVERHEAD * catalyst)
            amplitude, drift = (
                (calls - catalyst) / (calls + catalyst),
                misfit.drift(calls, catalyst),
            )
            if (miss := failure - (math.sqrt(leakage) + drift / amplitude) ** 2) > failure / 200:
                break
        else:
            raise misfit.refusal(calls)
        arrival = (amplitude - drift) ** 2
        attempts, resolution = binomial.runs_to_see(arrival, miss), 2 ** qubits_for(copies + 1)
        self.parameters = ChainParameters(
            *bounds, weight, calls, attempts, resolution, calls, 1, copies, arrival
        )
        self.runs = {self._circuit(0.5): 1 / Fraction(arrival)}

    def run(self, runner: Runner) -> Estimate | None:
        offset, size = float(runner.rng.random()), self.parameters.resolution
        for _ in range(self.parameters.test_repetitions):
            [outcome], probabilities = runner.sample(self._circuit(offset), 1)
            if outcome >= size:
                overlaps, arrived = chain_overlaps(size, offset), probabilities[size:]
                values, groups = np.unique(overlaps, return_inverse=True)
                chances = np.bincount(groups, arrived / arrived.sum())
                distribution = dict(zip(values.tolist(), chances.tolist(), strict=True))
                return Estimate.within(self._epsilon, float(overlaps[outcome - size]), distribution)
        return None

    def _circuit(self, offset: float) -> Circuit:
        sizes = ("copies", "calls", "boundary_weight")
        chosen = {name: getattr(self.parameters, name) for name in sizes}
        return Circuit.of(
            ChainEstimation, "herald", "estimate", **chosen, epsilon=self._epsilon, offset=offset
        )


@lru_cache(maxsize=256)
def _fewest_copies(epsilon: float, allowed: float) -> tuple[int, float]:
    """The least N whose window leaks no more than is allowed, and that leakage."""
    # A long chain is sized in steps of less than 1%, since each trial takes time in proportion.
    unit = max(1, int(0.005 / epsilon))
    copies = unit * binomial.fewest(lambda n: slepian_window(unit * n + 1, epsilon)[1] <= allowed)
    return copies, max(slepian_window(copies + 1, epsilon)[1], 0)


METHOD = ChainMethod
