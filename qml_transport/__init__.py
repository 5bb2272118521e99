"""Quantum transport on connection graphs, for PennyLane.

The names in ``__all__`` are the public interface. All else is internal and may change.
"""

from qml_transport import plot
from qml_transport.algorithms.estimate import OverlapResult, estimate_overlap
from qml_transport.algorithms.heralded import heralded_overlap, heralded_state
from qml_transport.algorithms.resources import Resources, estimate_resources
from qml_transport.errors import NotFlatError, TooLargeError, TransportError
from qml_transport.files.reading import read_gauge, read_graph
from qml_transport.files.writing import write_gauge, write_graph
from qml_transport.gauge.learning.learn import learn_gauge
from qml_transport.gauge.learning.result import LearnedGauge
from qml_transport.gauge.parametrisations import Parametrisation
from qml_transport.gauge.synchronization.result import GaugeFit
from qml_transport.gauge.synchronization.synchronize import synchronize
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.problems import examples
from qml_transport.problems.black_box import BlackBoxProblem
from qml_transport.problems.explicit import TransportProblem
from qml_transport.problems.parity import parity_problem
from qml_transport.runtime.patches import adjoint as _adjoint  # noqa: F401
from qml_transport.runtime.patches import default_qubit as _hook  # noqa: F401
from qml_transport.runtime.patches import estimator as _estimator  # noqa: F401
from qml_transport.runtime.sweep import sweep
from qml_transport.templates.amplitude_estimation import HeraldedEstimation
from qml_transport.templates.composition import EstimationTransducer, SequentialTransducer
from qml_transport.templates.conversion import Conversion
from qml_transport.templates.frustration import FrustrationTest
from qml_transport.templates.metropolis.degree import DegreeOracle
from qml_transport.templates.metropolis.look import Look
from qml_transport.templates.metropolis.problem import metropolis
from qml_transport.templates.oracles import GraphOracle, SourceOracle, TargetOracle, WeightOracle
from qml_transport.templates.overlap import (
    OverlapEstimation,
    OverlapTransducer,
    ReflectionTransducer,
)
from qml_transport.templates.transducer import Transducer
from qml_transport.templates.transport import ConnectivityTest, HeraldedTransport, StateGeneration
from qml_transport.templates.walk import EdgeReflection, StarReflection, WalkTransducer

__all__ = [
    "BlackBoxProblem",
    "ConnectionGraph",
    "ConnectivityTest",
    "Conversion",
    "DegreeOracle",
    "EdgeReflection",
    "EstimationTransducer",
    "FrustrationTest",
    "GaugeFit",
    "GraphOracle",
    "HeraldedEstimation",
    "HeraldedTransport",
    "LearnedGauge",
    "Look",
    "NotFlatError",
    "OverlapEstimation",
    "OverlapResult",
    "OverlapTransducer",
    "Parametrisation",
    "ReflectionTransducer",
    "Resources",
    "SequentialTransducer",
    "SourceOracle",
    "StarReflection",
    "StateGeneration",
    "TargetOracle",
    "TooLargeError",
    "Transducer",
    "TransportError",
    "TransportProblem",
    "WalkTransducer",
    "WeightOracle",
    "estimate_overlap",
    "estimate_resources",
    "examples",
    "heralded_overlap",
    "heralded_state",
    "learn_gauge",
    "metropolis",
    "parity_problem",
    "plot",
    "read_gauge",
    "read_graph",
    "sweep",
    "synchronize",
    "write_gauge",
    "write_graph",
]
