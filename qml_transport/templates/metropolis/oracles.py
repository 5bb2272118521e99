"""O_G' and O_w' (Lemmas 4.5 and 4.6).

A vertex of G' is named by a bit ``split``, a vertex u and an index i of G. The original x_u is
(0, u, 0). The midpoint x_{u,v} with u < v is (1, u, i), where v is neighbour i of u.
"""

from collections.abc import Mapping

import pennylane as qp
from pennylane.wires import Wires

from qml_transport.circuits.arithmetic import flag_greater
from qml_transport.circuits.steps import Step, Where, Within, holds
from qml_transport.circuits.template import Template
from qml_transport.problems.problem import Problem, walk_sizes
from qml_transport.templates.metropolis.crossing import crossing_work
from qml_transport.templates.metropolis.degree import LastIndex, search_work
from qml_transport.templates.metropolis.look import Look
from qml_transport.templates.metropolis.rotations import Ratio, Uniform, uniform_work
from qml_transport.templates.oracles import GraphOracle


class _OverGraphOracle(Template):
    """A circuit on the wires 0, 1, ... of G', in which all that follows ``internal`` is work."""

    problem: Problem
    """The problem on G."""

    def __init__(self, problem: Problem, work: Mapping[str, int]) -> None:
        vertex, index, internal, _ = walk_sizes(problem, flag=False).values()
        sizes = {"split": 1, "u": vertex, "i": index, "index": index, "internal": internal}
        looked_up = {"v": vertex, "j": index, "found": 1, "ascending": 1}
        super().__init__({**sizes, **looked_up, **work}, None, problem=problem)

    def named(self, *names: str) -> list[Wires]:
        registers = self.registers
        return [registers[name] for name in names]

    def look(self) -> Step:
        """Find the other end (v, j) of the edge (u, i), whether there is one, and if u < v."""
        u, i, v, j, found, internal = self.named("u", "i", "v", "j", "found", "internal")
        [ascending], scratch = self.named("ascending", "scratch")
        wires = u + i + v + j + found + internal + scratch[: crossing_work(self.problem)]
        return [Look(self.problem, wires), flag_greater(v, u, ascending)]


class SplitGraphOracle(_OverGraphOracle):
    """O_G' from six calls to O_G.

    Both ends of an edge of G' are first rewritten as the same half edge (u, i) of G, that of the
    original vertex. The step between them then changes two bits at most.
    """

    symbol = "O_G'"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, {"scratch": crossing_work(problem)})

    def circuit(self) -> Step:
        u, i, index, internal, scratch = self.named("u", "i", "index", "internal", "scratch")
        [split], [found], [ascending] = self.named("split", "found", "ascending")
        far = index[-1]
        o_g = GraphOracle(self.problem, u + i + internal + scratch[: self.problem.work_qubits])
        as_half_edge = [
            Where({split: 0}, [qp.SWAP(pair) for pair in zip(i, index, strict=True)]),
            # The way from a midpoint to its larger end is the half that carries the label.
            Where({far: 1}, o_g),
            self.look(),
            Where({split: 1, ascending: 0}, qp.X(far)),
        ]
        return Within(as_half_edge, Where({found: 1} | holds(index), qp.X(split)))


class SplitWeightOracle(_OverGraphOracle):
    """O_w' from 8c + 4 calls to O_G, where an index has c wires."""

    symbol = "O_w'"

    def __init__(self, problem: Problem) -> None:
        size = walk_sizes(problem)["index"]
        scratch = max(search_work(problem), uniform_work(size))
        work = {"original": 1, "last_u": size, "last_v": size, "scratch": scratch}
        super().__init__(problem, work)

    def circuit(self) -> Step:
        u, i, v, index, internal = self.named("u", "i", "v", "index", "internal")
        last_u, last_v, scratch = self.named("last_u", "last_v", "scratch")
        [split], [found], [ascending] = self.named("split", "found", "ascending")
        [original] = self.registers["original"]
        degrees = [
            self.look(),
            Where({split: 0, found: 1} | holds(i), qp.X(original)),
            LastIndex(self.problem, u, last_u, internal, scratch),
            LastIndex(self.problem, v, last_v, internal, scratch),
        ]
        stars = [
            Where({original: 1}, Uniform(last_u, index, scratch)),
            # The weights 1 / d_u and 1 / d_v are as d_v to d_u.
            Where({split: 1, ascending: 1}, Ratio(last_v, last_u, index[-1], scratch)),
        ]
        return Within(degrees, stars)
