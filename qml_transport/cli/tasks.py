"""What ``--task`` chooses: a function, and the flags that apply to it."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

from qml_transport import checks
from qml_transport.algorithms.amplitude import estimate_amplitude
from qml_transport.algorithms.estimate import estimate_overlap
from qml_transport.algorithms.flatness_test import decide_flatness
from qml_transport.algorithms.generation import GeneratedState, generate_state
from qml_transport.algorithms.resistance import estimate_resistance
from qml_transport.cli import inputs
from qml_transport.cli.arguments import UsageError
from qml_transport.problems.problem import Problem
from qml_transport.report import Report


class Task(NamedTuple):
    """A function of a problem, a seed, a device and the named flags, and its default epsilon."""

    function: Callable[..., Report]
    flags: tuple[str, ...]
    epsilon: float | None


def _generate(problem: Problem, epsilon: float, seed: int, **options: Any) -> GeneratedState:
    return generate_state(problem, checks.fraction("epsilon", epsilon), **options)


TASKS = {
    "overlap": Task(estimate_overlap, ("epsilon", "confidence", "method", "calibration"), 0.05),
    "amplitude": Task(estimate_amplitude, ("epsilon", "confidence"), 0.05),
    "state": Task(_generate, ("epsilon",), 1e-8),
    "resistance": Task(estimate_resistance, ("epsilon", "confidence"), 0.25),
    "flatness": Task(decide_flatness, ("confidence", "gap", "share"), None),
}


def options(arguments: Namespace) -> dict[str, Any]:
    """The keyword arguments that size the task's circuits. Flags of other tasks are refused."""
    task = TASKS[arguments.task]
    others = {flag for each in TASKS.values() for flag in each.flags} - set(task.flags)
    inputs.refuse(arguments, tuple(sorted(others)), f"does not apply to --task {arguments.task}")
    if "gap" in task.flags and arguments.gap is None:
        raise UsageError("--task flatness needs --gap, the least frustration to notice.")
    default = {"epsilon": task.epsilon} if task.epsilon else {}
    return default | inputs.given(arguments, *task.flags, "reweight")
