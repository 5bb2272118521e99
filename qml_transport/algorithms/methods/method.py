"""What the methods of ``estimate_overlap`` have in common."""

import importlib
from collections.abc import Hashable
from typing import NamedTuple

from qml_transport.algorithms import calibration
from qml_transport.algorithms.methods.medians import decode
from qml_transport.algorithms.plan import Options, Plan
from qml_transport.algorithms.runner import Circuit, Runner
from qml_transport.circuits.template import Template
from qml_transport.errors import TransportError
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.templates.amplitude_estimation import DirectEstimation
from qml_transport.templates.transport import ConnectivityTest


class Estimate(NamedTuple):
    """An overlap, its confidence interval, and the distribution of the estimate from one run."""

    overlap: float
    interval: tuple[float, float]
    distribution: dict[float, float]

    @classmethod
    def within(cls, epsilon: float, overlap: float, distribution: dict[float, float]) -> "Estimate":
        """The estimate whose interval is the overlap plus and minus epsilon, within [0, 1]."""
        return cls(
            overlap, (max(0.0, overlap - epsilon), min(1.0, overlap + epsilon)), distribution
        )


class Method(Plan[Estimate]):
    """A plan that decides whether s and t are connected, and estimates the overlap if they are."""

    purpose = "estimate_overlap"

    @classmethod
    def without_walk(cls, problem: Problem, options: Options, misfit: Misfit) -> Plan[Estimate]:
        return _Direct(problem, options, misfit)


def method_named(name: str) -> type[Method]:
    """The method of a name in ``SUMMARIES``."""
    method: type[Method] = importlib.import_module(f"{__package__}.{name}").METHOD
    return method


def require_tight(options: Options) -> None:
    """Refuse the paper's constants for a method to which they cannot apply."""
    if options.calibration != "tight":
        raise TransportError(
            f"The paper has no constants for method={options.method!r}; leave calibration out."
        )


class MedianMethod(Method):
    """The connectivity test, and then the median of several runs of amplitude estimation.

    Attributes:
        tests: the connectivity test, if one is needed.
        estimations: the circuits whose register ``estimate`` is decoded.
    """

    def _calibrate(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        choose = calibration.tight if options.calibration == "tight" else calibration.paper
        bounds = problem.total_weight, problem.resistance
        self.parameters = choose(
            options.method, *bounds, options.epsilon, options.confidence, misfit
        )

    def _circuit(self, kind: type[Template], **arguments: Hashable) -> Circuit:
        sizes = ("resolution", "calls", "boundary_weight")
        chosen = {name: getattr(self.parameters, name) for name in sizes}
        return Circuit.of(kind, "estimate", **chosen, **arguments)

    def _schedule(self, options: Options, *estimations: Circuit) -> None:
        chosen, self.estimations, self._epsilon = self.parameters, estimations, options.epsilon
        self.tests = connectivity_test(chosen) if chosen.test_repetitions else {}
        self.runs = dict.fromkeys(estimations, chosen.repetitions) | self.tests

    def run(self, runner: Runner) -> Estimate | None:
        if not all(runner.sample(*test).values.any() for test in self.tests.items()):
            return None
        stages = [runner.sample(each, self.parameters.repetitions) for each in self.estimations]
        return Estimate.within(self._epsilon, *decode(stages))


def connectivity_test(chosen: calibration.Parameters) -> dict[Circuit, int]:
    """The test with its number of runs. The terminals are connected if any run gives 1."""
    settings = {"calls": chosen.test_calls, "boundary_weight": chosen.boundary_weight}
    return {Circuit.of(ConnectivityTest, "herald", **settings): chosen.test_repetitions}


class _Direct(MedianMethod):
    """Plain amplitude estimation of the overlap of psi_s and psi_t."""

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        chosen = calibration.direct(options.calibration, options.epsilon, options.confidence)
        self.parameters, size = chosen, chosen.resolution
        self._schedule(options, Circuit.of(DirectEstimation, "estimate", resolution=size))
