"""One call to O_G that records whether it moved the walker."""

from collections.abc import Hashable
from typing import Any

import pennylane as qp

from qml_transport.circuits.arithmetic import copy
from qml_transport.circuits.steps import Register, Step, Where, holds
from qml_transport.circuits.template import Template
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.oracles import GraphOracle


class Crossing(Template):
    """Apply O_G, and set :attr:`moved` where the vertex changed, which is where i < d_u.

    It leaves garbage in its work wires, so use it as the compute step of a ``Within``.
    """

    symbol = "Cross"
    problem: Problem

    def __init__(self, problem: Problem, *registers: Register) -> None:
        """The registers are ``vertex``, ``index``, ``internal`` and at least enough ``work``."""
        sizes = walk_sizes(problem, flag=False) | {"work": crossing_work(problem)}
        super().__init__(sizes, leading(sizes, *registers), problem=problem)

    @property
    def moved(self) -> Hashable:
        return self.registers["work"][0]

    def circuit(self) -> Step:
        vertex, index, internal, work = self.registers.values()
        origin, rest = work[1 : 1 + len(vertex)], work[1 + len(vertex) :]
        return [
            copy(vertex, origin),
            GraphOracle(self.problem, vertex + index + internal + rest),
            copy(vertex, origin),
            qp.X(self.moved),
            Where(holds(origin), qp.X(self.moved)),
        ]


def crossing_work(problem: Problem) -> int:
    """The work wires of a crossing: its verdict, a copy of the vertex, and those of O_G."""
    return 1 + walk_sizes(problem)["vertex"] + problem.work_qubits


def leading(sizes: dict[str, int], *registers: Register) -> list[Any]:
    """The wires of the registers in order, without the spare ones at the end of the last."""
    return [wire for register in registers for wire in register][: sum(sizes.values())]
