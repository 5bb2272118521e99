"""The exact outcome distributions of whole templates, from the walk's response.

Nothing here grows with the size of the state vector.
"""

from functools import singledispatch
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires

from qml_transport import autodiff, checks
from qml_transport.autodiff import Tensor
from qml_transport.circuits.preparation import preparation_unitary
from qml_transport.simulators.response.estimation import estimate_distribution
from qml_transport.simulators.response.walker import WalkerState, walker_state
from qml_transport.templates.amplitude_estimation import HeraldedEstimation
from qml_transport.templates.overlap import OverlapEstimation
from qml_transport.templates.transport import ConnectivityTest, HeraldedTransport, Transport
from qml_transport.templates.walk import TARGET


class Outcomes(NamedTuple):
    """Basis states of some wires, as integers that may repeat, and their probabilities."""

    wires: Wires
    states: np.ndarray
    probabilities: Tensor

    @classmethod
    def dense(cls, wires: Wires, probabilities: Tensor) -> "Outcomes":
        """The outcomes 0, 1, ... of the wires."""
        return cls(wires, np.arange(len(probabilities)), probabilities)

    def marginal(self, wires: Wires) -> Tensor:
        """The probability of every basis state of some of the wires."""
        size, kept = 2 ** len(wires), np.zeros_like(self.states)
        for wire in wires:
            kept = kept << 1 | self.states >> (len(self.wires) - 1 - self.wires.index(wire)) & 1
        summed = autodiff.differentiable_call(
            lambda p: np.bincount(kept, p.real, size).astype(complex),
            lambda cotangent, *_: [cotangent[kept]],
            [self.probabilities],
            (size,),
        )
        return qp.math.real(summed)


@singledispatch
def outcomes(operator: Operator, wires: Wires, tolerance: float) -> Outcomes | None:
    """The outcomes of an operator applied to zeros, or None if they cannot cover ``wires``."""
    return None


@outcomes.register
def _overlap(operator: OverlapEstimation, wires: Wires, tolerance: float) -> Outcomes | None:
    estimate = operator.registers["estimate"]
    if not estimate.contains_wires(wires):
        return None
    _require_outcomes(operator.resolution, 1024)
    settings = operator.resolution, operator.calls, operator.boundary_weight, tolerance
    return Outcomes.dense(estimate, estimate_distribution(operator.problem.explicit(), *settings))


@outcomes.register
def _heralded(operator: HeraldedEstimation, wires: Wires, tolerance: float) -> Outcomes | None:
    estimate = operator.registers["estimate"]
    if not estimate.contains_wires(wires):
        return None
    _require_outcomes(operator.resolution, 256)
    problem = operator.problem.explicit()
    state = walker_state(problem, operator.calls, operator.boundary_weight, tolerance)
    arrived, psi_t = autodiff.alike(state.boundary[TARGET], problem.psi_t)
    marked = qp.math.sum(qp.math.conj(psi_t)[:, None] * arrived * psi_t[None, :])
    if not operator.matching:
        marked = qp.math.sum(_diagonal(arrived)) - marked
    return Outcomes.dense(estimate, _phase_estimates(qp.math.real(marked), operator.resolution))


def _require_outcomes(resolution: int, bytes_each: int) -> None:
    checks.require_memory(
        bytes_each * resolution,
        f"A distribution over {resolution} outcomes",
        "Use a larger epsilon or a lower resolution. estimate_resources counts at any size.",
    )


def _phase_estimates(marked: Tensor, resolution: int) -> Tensor:
    """The outcomes of amplitude estimation, which depend on the marked probability alone.

    The Grover iterate turns a plane by 2 theta, so its powers t and t' overlap in
    cos(2 theta (t - t')), which is a Chebyshev polynomial in 1 - 2 sin^2(theta).
    """
    lag = np.arange(resolution)
    weights = np.where(lag, 2, 1) * (resolution - lag) / resolution**2

    def angle(probability: np.ndarray) -> float:
        return 2 * np.arcsin(np.sqrt(np.clip(probability.real, 0, 1)))

    def forward(probability: np.ndarray) -> np.ndarray:
        return np.fft.fft(weights * np.cos(lag * angle(probability))).real.astype(complex)

    def backward(cotangent: np.ndarray, _: np.ndarray, probability: np.ndarray) -> list:
        turn = np.clip(angle(probability), 1e-9, np.pi - 1e-9)
        slopes = -2 * lag * np.sin(lag * turn) / np.sin(turn)
        return [np.asarray(cotangent.real @ np.fft.fft(weights * slopes).real, dtype=complex)]

    return qp.math.real(autodiff.differentiable_call(forward, backward, [marked], (resolution,)))


@outcomes.register
def _transport(operator: Transport, wires: Wires, tolerance: float) -> Outcomes | None:
    registers, places = operator.registers, _places(operator)
    known = Wires.all_wires([registers[name] for name in (*places, "internal")])
    if not known.contains_wires(wires):
        return None
    boundary, arcs = _final_state(operator, tolerance)
    table = qp.math.concatenate([_diagonal(boundary), arcs * qp.math.conj(arcs)])
    place = np.zeros(len(table), dtype=np.int64)
    for name, values in places.items():
        place = place << len(registers[name]) | values
    states = place[:, None] << len(registers["internal"]) | np.arange(table.shape[1])
    return Outcomes(known, states.ravel(), qp.math.reshape(table, (-1,)))


def _places(operator: Transport) -> dict[str, np.ndarray]:
    """What each register holds at the end, on the two boundary edges and then on each arc."""
    problem = operator.problem.explicit()
    arcs = problem.graph.topology.arcs
    rows = np.arange(2 + len(arcs.tail))
    places = {"herald": rows == TARGET} if operator.heralded else {}
    # A black box is tabulated with vertex and neighbour numbers of its own.
    if problem is operator.problem:
        places["vertex"] = np.concatenate([problem.terminals, arcs.tail])
        places["index"] = np.concatenate([[0, 0], arcs.port])
        places["flag"] = rows < 2
        if not operator.heralded:
            places["vertex"] ^= problem.terminals[TARGET]
            places["flag"] = rows >= 2
    return places


def _final_state(operator: Transport, tolerance: float) -> WalkerState:
    problem = operator.problem.explicit()
    state = walker_state(problem, operator.calls, operator.boundary_weight, tolerance)
    if not isinstance(operator, HeraldedTransport):
        return state
    columns = preparation_unitary(problem.states[TARGET], problem.dimension)[: problem.dimension]
    columns, boundary, arcs = autodiff.alike(columns, *state)
    return WalkerState(autodiff.dagger(columns) @ boundary @ columns, arcs @ qp.math.conj(columns))


def _diagonal(matrices: Tensor) -> Tensor:
    each = np.arange(matrices.shape[-1])
    return matrices[..., each, each]


def heralded_density(test: ConnectivityTest, tolerance: float) -> np.ndarray:
    """The density matrix of the registers ``herald`` and ``internal`` after a test."""
    (stayed, arrived), arcs = _final_state(test, tolerance)
    size, used = 2 ** len(test.registers["internal"]), len(arrived)
    density = np.zeros((2, size, 2, size), dtype=complex)
    density[0, :used, 0, :used] = stayed + arcs.T @ arcs.conj()
    density[1, :used, 1, :used] = arrived
    return density.reshape(2 * size, 2 * size)
