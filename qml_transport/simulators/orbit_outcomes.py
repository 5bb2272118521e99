"""The outcomes of the circuits that apply U_AB again and again, with no counter."""

from weakref import WeakKeyDictionary

import numpy as np
from pennylane.wires import Wires

from qml_transport.problems.problem import Problem
from qml_transport.simulators.boundary import Boundary, covered, from_basis_state
from qml_transport.simulators.outcomes import Outcomes, fast_path
from qml_transport.templates.phase_tests import FlatnessTest, PhaseTest, ResistanceTest
from qml_transport.templates.sampling import WalkSampling
from qml_transport.templates.walk import SOURCE, TARGET

_arrivals: WeakKeyDictionary[Problem, tuple[tuple[float, float], np.ndarray]] = WeakKeyDictionary()
"""For the last boundary weight and tolerance: P(arrived) and P(matched) after 0, 1, ... steps.

The sampling method asks for many numbers of steps, and one walk passes through them all.
"""


@fast_path(WalkSampling)
def _sampling(template: WalkSampling, wires: Wires, tolerance: float) -> Outcomes | None:
    if (outputs := covered(template, wires, "herald", "match")) is None:
        return None
    settings, steps = (template.boundary_weight, tolerance), template.power
    known, record = _arrivals.get(template.problem, (settings, np.zeros((0, 2))))
    if known != settings or len(record) <= steps:
        last = max(steps, 3 * len(record) // 2) if known == settings else steps
        walk = Boundary.of(template.problem.explicit(), template.boundary_weight, last, tolerance)
        arrived = (boundary[TARGET] for boundary in walk.orbit())
        record = np.array([[np.vdot(x, x).real, abs(np.vdot(walk.psi_t, x)) ** 2] for x in arrived])
        _arrivals[template.problem] = settings, record
    arrival, match = record[steps]
    return Outcomes.dense(outputs, np.array([1 - arrival, 0, arrival - match, match]).clip(0))


@fast_path(ResistanceTest)
def _resistance(template: ResistanceTest, wires: Wires, tolerance: float) -> Outcomes | None:
    return _phase_test(template, wires, tolerance, None, sign=1)


@fast_path(FlatnessTest)
def _flatness(template: FlatnessTest, wires: Wires, tolerance: float) -> Outcomes | None:
    return _phase_test(template, wires, tolerance, template.basis_state, sign=-1)


def _phase_test(
    template: PhaseTest, wires: Wires, tolerance: float, basis_state: int | None, sign: int
) -> Outcomes | None:
    """The squared norm of the mean of the M powers, from their overlaps with the start."""
    if (herald := covered(template, wires, "herald")) is None:
        return None
    size, problem = template.resolution, template.problem.explicit()
    if basis_state is not None:
        problem = from_basis_state(problem, basis_state)
    walk = Boundary.of(problem, template.boundary_weight, size - 1, tolerance)
    returns = np.array([np.vdot(walk.psi_s, each[SOURCE]).real for each in walk.orbit(sign)])
    zero = (2 * returns @ np.arange(size, 0, -1) - size) / size**2
    return Outcomes.dense(herald, np.array([1 - zero, zero]).clip(0))
