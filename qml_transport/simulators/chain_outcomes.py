"""The outcomes of the chain, from the response of one copy of the graph."""

import math
from collections.abc import Callable
from functools import partial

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
from qml_transport.simulators.response.reduction import reduced_modes, through_chain, through_walks
from qml_transport.simulators.response.scattering import Scattering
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
    arrival, size = _unlabelled_arrival(template, problem, tolerance), len(template.window)
    overlap = arrived_overlap(problem, template.boundary_weight, template.calls)
    turns = 2 * math.acos(math.sqrt(overlap)) * np.arange(size)
    states = np.column_stack([np.cos(turns), np.sin(turns)])
    return np.full(size, arrival), arrival * _readout(template, states)


def _unlabelled_arrival(
    template: ChainEstimation, problem: TransportProblem, tolerance: float
) -> np.ndarray:
    """The chance of arrival: from slow modes, from a response that has settled, or in full."""
    calls, copies, weight = template.calls, template.copies, template.boundary_weight
    response, joining = UnlabelledResponse(problem, weight), 200 * copies.bit_length()

    def on_clock(ticks: int, first: Callable[[], np.ndarray]) -> np.ndarray:
        task = f"Following the chain for {calls:,} calls"
        require_time(ticks * joining, task, _REMEDY)
        checks.require_memory(400 * ticks, task, _REMEDY)
        return _arrival(first(), copies, ticks, calls / ticks, tolerance)

    def in_full() -> np.ndarray:
        return on_clock(calls, partial(response.first, calls))

    if not settling.may_save(calls * (response.step_work + joining), tolerance):
        return in_full()
    catalysts = settling.catalyst_sizes(problem, weight)
    steps = settling.crossing_time(catalysts.max(), calls)
    # A coarse clock needs some 1 / tolerance ticks, so modes save joining only beyond that.
    saved = steps * response.step_work + max(calls - 10 / tolerance, 0) * joining
    if modes := response.reduce(calls, through_chain(copies), tolerance / 2, budget=saved / 2):

        def from_modes(ticks: int) -> np.ndarray:
            if ticks == calls:
                return in_full()
            return on_clock(ticks, partial(modes.impulse_response, ticks, calls / ticks))

        # Two clocks can both miss a fast band, and then err by up to 3.2 times what was asked.
        return converged(from_modes, calls, 0.15 * tolerance, lambda change: float(abs(change)))

    previous = np.array(np.inf)
    while 2 * steps < calls and response.step_work > joining:
        scattering, steps = Scattering(response.first(steps)), steps + steps // 2
        # A response can pause, and has not settled until the graph holds its catalysts.
        if copies * abs(catalysts.sum() - scattering.stored) <= tolerance * calls:
            arrival = on_clock(calls, scattering.settled_response)
            is_steady = arrival < 1 and abs(arrival - previous) <= 0.4 * tolerance
            if is_steady and scattering.late_through_chain(copies, calls) <= tolerance * calls / 2:
                return arrival
            previous = arrival
    return in_full()


def _arrival(
    response: np.ndarray, copies: int, ticks: int, stride: float, tolerance: float
) -> np.ndarray:
    """The chance of arrival over some ticks, each of which stands for ``stride`` calls."""
    circle = Circle(ticks, real=True, tolerance=tolerance)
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
    circle = Circle(calls, real=False, tolerance=tolerance)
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
