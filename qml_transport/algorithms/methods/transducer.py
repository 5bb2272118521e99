"""The paper's method (Theorem 3.4): amplitude estimation as a transducer, converted once."""

from qml_transport.algorithms.methods.method import MedianMethod
from qml_transport.algorithms.plan import Options
from qml_transport.graphs.misfit import Misfit
from qml_transport.problems.problem import Problem
from qml_transport.templates.overlap import OverlapEstimation


class TransducerMethod(MedianMethod):
    """The median of several runs of :class:`OverlapEstimation`."""

    def __init__(self, problem: Problem, options: Options, misfit: Misfit) -> None:
        self._calibrate(problem, options, misfit)
        self._schedule(options, self._circuit(OverlapEstimation))


METHOD = TransducerMethod
