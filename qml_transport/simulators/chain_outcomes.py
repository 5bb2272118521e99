"""The outcomes of the chain, from the response of one copy of the graph."""

import math

import numpy as np
from pennylane.wires import Wires
from scipy import fft

from qml_transport import autodiff, checks
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.boundary import covered
from qml_transport.simulators.cascade import Circle, TwoPort, product
from qml_transport.simulators.outcomes import Outcomes, fast_path
from qml_transport.simulators.response import settling
from qml_transport.simulators.response.impulse import impulse_response
from qml_transport.simulators.response.unlabelled import UnlabelledResponse
from qml_transport.simulators.wide.arrival import arrival as arrival_of
from qml_transport.simulators.wide.narrowing import narrowed
from qml_transport.templates.chain import ChainEstimation

_PIECE = 2**13
"""The numbers in a block that is joined at one time, so that the blocks stay in the cache."""

_REMEDY = "Use a larger epsilon, tighter bounds W and R, or labels that are exactly flat."


@fast_path(ChainEstimation)
def _chain(template: ChainEstimation, wires: Wires, tolerance: float) -> Outcomes | None:
    if (outputs := covered(template, wires, "herald", "estimate")) is None:
        return None
    problem = narrowed(template.problem, template.calls, tolerance)
    catalyst = settling.catalyst_sizes(problem, template.boundary_weight).max()
    catalyst = template.copies * (2 * catalyst + 1)
    flat = (
        problem.graph.flat_fit.misfit(problem.terminals[0]).drift(template.calls, catalyst)
        < tolerance / 10
    )
    arrivals, arrived = _flat(template, problem, tolerance) if flat else _general(template, problem)
    return Outcomes.dense(outputs, np.concatenate([template.window**2 * (1 - arrivals), arrived]))


def _readout(template: ChainEstimation, signals: np.ndarray) -> np.ndarray:
    """P(arrived and z), from what arrives for each value of ``estimate``, along the first axis."""
    size = len(signals)
    weights = template.window * np.exp(-2j * np.pi * template.offset / size * np.arange(size))
    spectrum = fft.fft(weights[:, None] * signals.reshape(size, -1), axis=0, overwrite_x=True)
    return np.asarray(np.linalg.norm(spectrum, axis=1) ** 2 / size)


def _flat(
    template: ChainEstimation, problem: TransportProblem, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Flat labels only turn the state, and the walk without them sets the arrival."""
    arrival = _unlabelled_arrival(template, problem)
    size = len(template.window)
    if not arrival:
        return np.zeros(size), np.zeros(size)
    arrived, matched = arrival_of(problem, template.calls, template.boundary_weight, 0)
    overlap = np.clip(matched / arrived, 0, 1)
    turns = 2 * math.acos(math.sqrt(overlap)) * np.arange(size)
    states = np.column_stack([np.cos(turns), np.sin(turns)])
    return np.full(size, arrival), arrival * _readout(template, states)


def _unlabelled_arrival(template: ChainEstimation, problem: TransportProblem) -> float:
    calls, copies = template.calls, template.copies
    work = f"Following the chain for {calls:,} calls"
    checks.require_memory(400 * calls, work, _REMEDY)
    response = UnlabelledResponse(problem, template.boundary_weight).first(calls)
    if not response[1, 0].any():
        return 0.0
    circle = Circle(calls, real=True)
    values = circle.values(response)
    outputs = np.empty_like(circle.logarithms)
    for start in range(0, len(outputs), _PIECE):
        piece = np.s_[..., start : start + _PIECE]
        there, back = _copies(values[piece], np.exp(circle.logarithms[piece])[None, None])
        pairs, odd = divmod(copies, 2)
        chain = there.then(back).repeated(pairs) if pairs else there
        outputs[piece] = (chain.then(there) if pairs and odd else chain).forward[0, 0]
    return float(np.mean(circle.series(outputs * _constant_input(circle)) ** 2))


def _general(template: ChainEstimation, problem: TransportProblem) -> tuple[np.ndarray, np.ndarray]:
    """With any labels, each number j of active reflections has a chain of its own."""
    calls, copies, k = template.calls, template.copies, problem.dimension
    size, work = len(template.window), f"Following {copies + 1} chains for {calls:,} calls"
    checks.require_memory(16 * calls * k * (40 * k + 9 * copies + 3 * size), work, _REMEDY)

    states = [autodiff.as_complex(state) for state in (problem.psi_s, problem.psi_t)]
    reflections = [2 * np.outer(state, state.conj()) - np.eye(k) for state in states]
    circle = Circle(calls, real=False)
    values = circle.values(impulse_response(problem, calls, template.boundary_weight))
    outputs = np.empty((copies + 1, k, len(circle.logarithms)), dtype=complex)
    for start in range(0, outputs.shape[-1], length := max(_PIECE // k**2, 1)):
        piece = np.s_[..., start : start + length]
        delay = np.eye(k)[:, :, None] * np.exp(circle.logarithms[piece])
        transfers = _transfers(_copies(values[piece], delay), reflections, copies)
        outputs[piece] = np.einsum("jxyp,y->jxp", transfers, states[0])
    signals = np.zeros((size, k, calls), dtype=complex)
    signals[template.positions] = circle.series(outputs * _constant_input(circle)) / calls**0.5
    return np.linalg.norm(signals, axis=(1, 2)) ** 2, _readout(template, signals)


def _copies(response: np.ndarray, delay: np.ndarray) -> tuple[TwoPort, TwoPort]:
    """A copy from s to t and one from t to s, each behind a bridge, which takes one call."""
    s, t = slice(len(delay)), slice(len(delay), None)
    copy = TwoPort(response[s, s], response[t, s], response[s, t], response[t, t])
    return copy.behind(delay), copy.mirrored().behind(delay)


def _transfers(
    plain: tuple[TwoPort, TwoPort], reflections: list[np.ndarray], copies: int
) -> np.ndarray:
    """From the entrance to the exit, for each j. The first j bridges reflect."""
    reflecting = [each.behind(r[:, :, None]) for each, r in zip(plain, reflections, strict=True)]
    heads = [plain[0]]
    for bridge in range(1, copies):
        heads.append(heads[-1].then(reflecting[bridge % 2]))
    whole = heads.pop().forward
    transfers, tail = [product(reflections[copies % 2][:, :, None], whole), whole], None
    for bridge in reversed(range(1, copies)):
        tail = plain[bridge % 2] if tail is None else plain[bridge % 2].then(tail)
        transfers.append(heads.pop().then(tail).forward)
    return np.array(transfers[::-1])


def _constant_input(circle: Circle) -> np.ndarray:
    """The series 1 + z + z^2 + ..., one call early, since copy 1 has no bridge before it."""
    return np.asarray(-np.exp(-circle.logarithms) / np.expm1(circle.logarithms))
