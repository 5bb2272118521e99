"""Reversible arithmetic on registers, without work wires."""

import math
from collections.abc import Hashable

import pennylane as qp

from qml_transport.circuits.steps import Register, Step, Where, Within, holds


def increment(register: Register) -> Step:
    """Add 1, modulo the size of the register."""
    return [
        Where(dict.fromkeys(register[i + 1 :], 1), qp.X(wire)) for i, wire in enumerate(register)
    ]


def add(register: Register, constant: int) -> Step:
    """Add a constant, modulo the size of the register."""
    size = len(register)
    return [increment(register[: size - bit]) for bit in range(size) if constant >> bit & 1]


def copy(source: Register, target: Register) -> Step:
    """XOR one register into another of the same size."""
    return [qp.CNOT(pair) for pair in zip(source, target, strict=True)]


def flag_greater(left: Register, right: Register, flag: Hashable) -> Step:
    """Flip ``flag`` where left > right: at the first bit that differs, ``left`` has the 1."""
    first_difference = [
        Where(holds(right[: i + 1], 1) | {left[i]: 1}, qp.X(flag)) for i in range(len(left))
    ]
    return Within(copy(left, right), first_difference)


def uniform(register: Register, count: int) -> Step:
    """Take the zero state to the uniform superposition of 0, ..., count - 1."""
    steps: list[Step] = []
    for i, wire in enumerate(register):
        # A bit is unbiased unless the bits before it are those of the largest value.
        half = 2 ** (len(register) - i - 1)
        prefix, rest = divmod(count - 1, 2 * half)
        angle = 2 * math.acos(math.sqrt(min(half, rest + 1) / (rest + 1)))
        steps.append(qp.H(wire))
        if rest + 1 < 2 * half:
            steps.append(Where(holds(register[:i], prefix), qp.RY(angle - math.pi / 2, wire)))
    return steps
