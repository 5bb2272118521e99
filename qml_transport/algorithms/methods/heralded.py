"""Plain amplitude estimation around A_K(U_AB), of arriving with psi_t and of arriving without."""

from qml_transport.algorithms.methods.method import MedianMethod
from qml_transport.algorithms.plan import Options
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.templates.amplitude_estimation import HeraldedEstimation


class HeraldedMethod(MedianMethod):
    """The ratio b / (b + c) of two medians of :class:`HeraldedEstimation`."""

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        self._calibrate(problem, options, misfit)
        stages = (self._circuit(HeraldedEstimation, matching=each) for each in (True, False))
        self._schedule(options, *stages)


METHOD = HeraldedMethod
