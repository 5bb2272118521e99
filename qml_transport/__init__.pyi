# The public interface. All else is internal and may change.
from . import examples as examples, plot as plot
from .algorithms.amplitude import (
    AmplitudeResult as AmplitudeResult,
    estimate_amplitude as estimate_amplitude,
)
from .algorithms.calibration import Parameters as Parameters
from .algorithms.estimate import (
    OverlapResult as OverlapResult,
    estimate_overlap as estimate_overlap,
)
from .algorithms.flatness_test import (
    FlatnessResult as FlatnessResult,
    decide_flatness as decide_flatness,
)
from .algorithms.generation import (
    GeneratedState as GeneratedState,
    generate_state as generate_state,
)
from .algorithms.heralded_values import (
    HeraldedState as HeraldedState,
    heralded_overlap as heralded_overlap,
    heralded_state as heralded_state,
)
from .algorithms.resistance import (
    ResistanceResult as ResistanceResult,
    estimate_resistance as estimate_resistance,
)
from .algorithms.resources import Resources as Resources, estimate_resources as estimate_resources
from .circuits.gate_counts import GateCounts as GateCounts, count_gates as count_gates
from .circuits.openqasm import to_openqasm as to_openqasm
from .circuits.transduction import Transduction as Transduction
from .errors import (
    NotFlatError as NotFlatError,
    TooLargeError as TooLargeError,
    TransportError as TransportError,
)
from .files.lattices.archives import read_lattice as read_lattice, write_lattice as write_lattice
from .files.reading import read_gauge as read_gauge, read_graph as read_graph
from .files.writing import (
    write_gauge as write_gauge,
    write_graph as write_graph,
    write_pose_graph as write_pose_graph,
)
from .gauge.learning.learn import learn_gauge as learn_gauge
from .gauge.learning.result import LearnedGauge as LearnedGauge
from .gauge.parametrisations import Parametrisation as Parametrisation
from .gauge.synchronization.result import GaugeFit as GaugeFit, WeakPart as WeakPart
from .gauge.synchronization.synchronize import synchronize as synchronize
from .graphs.connection import ConnectionGraph as ConnectionGraph
from .graphs.flatness import Cycle as Cycle
from .graphs.lattice import Lattice as Lattice
from .problems.black_box import BlackBoxProblem as BlackBoxProblem
from .problems.explicit import TransportProblem as TransportProblem
from .problems.parity import parity_problem as parity_problem
from .problems.problem import Problem as Problem
from .runtime.sweep import sweep as sweep
from .templates.amplitude_estimation import HeraldedEstimation as HeraldedEstimation
from .templates.chain import ChainEstimation as ChainEstimation, ChainTransducer as ChainTransducer
from .templates.composition import (
    EstimationTransducer as EstimationTransducer,
    SequentialTransducer as SequentialTransducer,
)
from .templates.conversion import Conversion as Conversion
from .templates.fixed_point import FixedPointGeneration as FixedPointGeneration
from .templates.frustration import FrustrationTest as FrustrationTest
from .templates.hadamard_test import AmplitudeTest as AmplitudeTest
from .templates.metropolis.degree import DegreeOracle as DegreeOracle
from .templates.metropolis.look import Look as Look
from .templates.metropolis.problem import metropolis as metropolis
from .templates.oracles import (
    GraphOracle as GraphOracle,
    SourceOracle as SourceOracle,
    TargetOracle as TargetOracle,
    WeightOracle as WeightOracle,
)
from .templates.overlap import (
    OverlapEstimation as OverlapEstimation,
    OverlapTransducer as OverlapTransducer,
    ReflectionTransducer as ReflectionTransducer,
)
from .templates.phase_tests import FlatnessTest as FlatnessTest, ResistanceTest as ResistanceTest
from .templates.sampling import WalkSampling as WalkSampling
from .templates.transducer import Transducer as Transducer
from .templates.transport import (
    ConnectivityTest as ConnectivityTest,
    HeraldedTransport as HeraldedTransport,
    StateGeneration as StateGeneration,
)
from .templates.walk import (
    EdgeReflection as EdgeReflection,
    StarReflection as StarReflection,
    WalkTransducer as WalkTransducer,
)
