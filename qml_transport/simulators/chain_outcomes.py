"""The outcomes of the chain, from the response of one copy of the graph."""

import math

import numpy as np
from pennylane.wires import Wires
from scipy import fft

from qml_transport import autodiff, checks
from qml_transport.problems.explicit import TransportProblem
from qml_transport.simulators.boundary import covered
from qml_transport.simulators.cascade import Circle, TwoPort, echoed, product
from qml_transport.simulators.outcomes import Outcomes, fast_path
from qml_transport.simulators.response import settling
from qml_transport.simulators.response.arrival import arrived_overlap
from qml_transport.simulators.response.coarse import converged
from qml_transport.simulators.response.cost import require_time
from qml_transport.simulators.response.impulse import impulse_response
from qml_transport.simulators.response.recurrence import step_work
from qml_transport.simulators.response.reduction import reduced_modes, through_walks
from qml_transport.simulators.response.unlabelled import UnlabelledResponse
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
    catalyst = template.copies * (settling.largest_catalyst(problem, template.boundary_weight) + 1)
    is_flat = settling.is_flat_enough(problem, template.calls, catalyst, tolerance)
    arrivals, arrived = (_flat if is_flat else _general)(template, problem, tolerance)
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
    calls, copies, size = template.calls, template.copies, len(template.window)
    response = UnlabelledResponse(problem, template.boundary_weight)
    work = calls * (response.step_work + _joining_work(copies))

    def on_clock(ticks: int) -> np.ndarray:
        task = f"Following the chain for {calls:,} calls"
        require_time(ticks * _joining_work(copies), task, _REMEDY)
        checks.require_memory(400 * ticks, task, _REMEDY)
        if response.modes is None or ticks == calls:
            return _arrival(response.first(calls), copies, 1)
        stride = calls / ticks
        return _arrival(response.modes.impulse_response(ticks, stride), copies, stride)

    reduction = calls, through_walks(copies), tolerance / 2
    if settling.may_save(work, tolerance) and response.reduce(*reduction, budget=work / 4):
        arrival = converged(on_clock, calls, 0.4 * tolerance, abs)
    else:
        arrival = on_clock(calls)
    overlap = arrived_overlap(problem, template.boundary_weight, calls)
    turns = 2 * math.acos(math.sqrt(overlap)) * np.arange(size)
    states = np.column_stack([np.cos(turns), np.sin(turns)])
    return np.full(size, arrival), arrival * _readout(template, states)


def _joining_work(copies: int) -> int:
    """The products for each call, to join the copies of a walk without labels."""
    return 500 * copies.bit_length()


def _arrival(response: np.ndarray, copies: int, stride: float) -> np.ndarray:
    """The chance of arrival, from a response of which each step stands for ``stride`` calls."""
    circle = Circle(response.shape[-1], real=True)
    values, delays = circle.values(response), circle.delays(stride)
    outputs = np.empty_like(delays)
    for start in range(0, len(outputs), _PIECE):
        piece = np.s_[..., start : start + _PIECE]
        there, back = _copies(values[piece], delays[piece][None, None])
        pairs, odd = divmod(copies, 2)
        chain = there.then(back).repeated(pairs) if pairs else there
        outputs[piece] = (chain.then(there) if pairs and odd else chain).forward[0, 0]
    # Copy 1 has no bridge before it, so one delay is taken back.
    return np.mean(circle.series(outputs / delays * circle.ones()) ** 2).clip(0, 1)


def _general(
    template: ChainEstimation, problem: TransportProblem, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """With any labels, each number j of active reflections has a chain of its own."""
    calls, copies, k = template.calls, template.copies, problem.dimension
    size, task = len(template.window), f"Following {copies + 1:,} chains for {calls:,} calls"
    checks.require_memory(16 * calls * k * (40 * k + 9 * copies + 3 * size), task, _REMEDY)
    require_time(40 * calls * copies * (k**3 + 40), task, _REMEDY)

    states = [autodiff.as_complex(state) for state in (problem.psi_s, problem.psi_t)]
    reflections = [2 * np.outer(state, state.conj()) - np.eye(k) for state in states]
    circle = Circle(calls, real=False)
    values = circle.values(_labelled_response(template, problem, tolerance))
    delays = circle.delays()
    outputs = np.empty((copies + 1, k, len(delays)), dtype=complex)
    for start in range(0, outputs.shape[-1], length := max(_PIECE // k**2, 1)):
        piece = np.s_[..., start : start + length]
        delay = np.eye(k)[:, :, None] * delays[piece]
        outputs[piece] = _exits(_copies(values[piece], delay), reflections, copies, states[0])
    signals = np.zeros((size, k, calls), dtype=complex)
    signals[template.positions] = circle.series(outputs * (circle.ones() / delays)) / calls**0.5
    return np.linalg.norm(signals, axis=(1, 2)) ** 2, _readout(template, signals)


def _copies(response: np.ndarray, delay: np.ndarray) -> tuple[TwoPort, TwoPort]:
    """A copy from s to t and one from t to s, each behind a bridge, which takes one call."""
    s, t = slice(len(delay)), slice(len(delay), None)
    copy = TwoPort(response[s, s], response[t, s], response[s, t], response[t, t])
    return copy.behind(delay), copy.mirrored().behind(delay)


def _exits(
    plain: tuple[TwoPort, TwoPort], reflections: list[np.ndarray], copies: int, state: np.ndarray
) -> np.ndarray:
    """What leaves by the exit if a state enters, for each number j of bridges that reflect.

    Cut the chain at its first idle bridge. The copies before the cut matter only by the wave that
    they send and by their echo, and those behind it by their echo and what they pass on.
    """
    reflecting = [each.behind(r[:, :, None]) for each, r in zip(plain, reflections, strict=True)]
    wave, echo = product(plain[0].forward, state[:, None, None]), plain[0].far_echo
    heads = []
    for bridge in range(1, copies):
        heads.append((wave, echo))
        copy = reflecting[bridge % 2]
        inward = np.concatenate([wave, product(echo, copy.backward)], axis=1)
        passed = product(copy.forward, echoed(product(echo, copy.near_echo), inward))
        wave, echo = passed[:, :1], copy.far_echo + passed[:, 1:]
    exits = [product(reflections[copies % 2][:, :, None], wave), wave]
    tail_echo, passing = np.zeros_like(echo), np.eye(len(state))[:, :, None]
    for bridge in reversed(range(1, copies)):
        tail_echo, onward = plain[bridge % 2].closed_by(tail_echo)
        passing, (wave, echo) = product(passing, onward), heads.pop()
        exits.append(product(passing, echoed(product(echo, tail_echo), wave)))
    return np.array(exits[::-1])[:, :, 0]


def _labelled_response(
    template: ChainEstimation, problem: TransportProblem, tolerance: float
) -> np.ndarray:
    """The impulse response of one copy, from its slow modes if that is cheaper."""
    calls, weight, size = template.calls, template.boundary_weight, problem.dimension
    work = 2 * size * calls * step_work(problem.graph.topology, size)
    if settling.may_save(work, tolerance) and settling.is_precise_enough(calls, tolerance):
        loss = through_walks(template.copies)
        modes = reduced_modes(problem, weight, calls, loss, tolerance / 2, budget=work / 4)
        if modes and modes.work(calls) < work:
            return modes.impulse_response(calls)
    require_time(work, f"Following the walk for {calls:,} steps", _REMEDY)
    return np.asarray(impulse_response(problem, calls, weight))
