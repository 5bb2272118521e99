"""Composing transducers: in sequence, and with amplitude estimation (Lemma 2.12)."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires

from qml_transport.circuits import arithmetic
from qml_transport.circuits.registers import estimate_size, with_fresh
from qml_transport.circuits.steps import (
    Condition,
    Step,
    Where,
    Within,
    holds,
    moved,
    to_positions,
    xor,
)
from qml_transport.errors import TransportError
from qml_transport.templates.transducer import (
    Transducer,
    check_condition,
    checked_transducer,
    unwrapped,
)


class SequentialTransducer(Transducer):
    """The transducer whose action is that of its factors, one after another.

    Each transducer among the factors keeps its private state in a sector of its own, so the
    complexities add. Any other operator acts on the public space alone.

    Args:
        factors: transducers and operators, in time order. The privacy wires of one transducer
            must include those of all others, with the same bits.
        sector_wires: ``ceil(log2(transducers))`` further wires; unused integers by default.

    Raises:
        TransportError: if the public spaces disagree, or the wires overlap.

    >>> walk = qt.WalkTransducer(qt.examples.karate())
    >>> qt.SequentialTransducer([walk, qp.adjoint(walk)]).registers["sector"]
    Wires([13])
    """

    symbol = "Sequence"
    is_inlined = True
    factors: tuple[Operator, ...]

    def __init__(
        self, factors: Sequence[Operator], sector_wires: Iterable[Hashable] | None = None
    ) -> None:
        if not all(isinstance(factor, Operator) for factor in factors):
            raise TransportError("Every factor must be a transducer or a PennyLane operator.")
        factors = [unwrapped(factor) for factor in factors]
        transducers = [factor for factor in factors if isinstance(factor, Transducer)]
        if not transducers:
            raise TransportError("A sequence needs a transducer; see Transducer.from_operator.")
        public = _narrowest(transducers).public
        if any(not factor.public.items() <= public.items() for factor in transducers):
            raise TransportError(
                "The factors have different public spaces: "
                f"{[factor.public for factor in transducers]}. Give them the same privacy wires."
            )
        system = Wires.all_wires([_narrowest(transducers).wires, *(f.wires for f in factors)])
        sizes = {"sector": (len(transducers) - 1).bit_length(), "system": len(system)}
        wires = with_fresh(sizes, {"sector": sector_wires, "system": system})
        super().__init__(sizes, wires, factors=tuple(to_positions(f, system) for f in factors))

    def placed_factors(self) -> list[Operator]:
        """The factors, on this transducer's wires."""
        with qp.QueuingManager.stop_recording():
            return [moved(factor, self.registers["system"]) for factor in self.factors]

    @property
    def public(self) -> dict[Hashable, int]:
        return _narrowest(self.placed_factors()).public

    def public_patterns(self) -> Sequence[Condition]:
        clean = holds(self.registers["sector"])
        return [
            {**pattern, **clean} for pattern in _narrowest(self.placed_factors()).public_patterns()
        ]

    def circuit(self) -> Step:
        sector, public = self.registers["sector"], self.public
        steps: list[Step] = []
        number = 0
        for factor in self.placed_factors():
            if not isinstance(factor, Transducer):
                steps.append(Where(public, factor))
                continue
            # XOR the factor's number into the sector on its private space, so that its own
            # private state joins the public one in sector 0.
            own = factor.public
            join = [xor(sector, number), Where(own, xor(sector, number))]
            further = {wire: bit for wire, bit in public.items() if wire not in own}
            steps.append(Within(join, Where(holds(sector) | further, factor)))
            number += 1
        return steps


def _narrowest(factors: Iterable[Operator]) -> Transducer:
    """The transducer with the most privacy wires, whose public space the sequence has."""
    transducers = (factor for factor in factors if isinstance(factor, Transducer))
    return max(transducers, key=lambda transducer: len(transducer.public))


class EstimationTransducer(Transducer):
    r"""The transducer :math:`S_M` of Lemma 2.12: amplitude estimation composed with :math:`S_O`.

    If :math:`S_O` has the action :math:`2|\pi\rangle\langle\pi| - I`, then :math:`S_M` transduces
    :math:`|0, 0\rangle|\pi\rangle` to a state whose register ``estimate`` holds z, with
    :math:`\sin^2(\pi z / M)` close to :math:`\|\Pi|\pi\rangle\|^2`.

    Args:
        reflection: the transducer :math:`S_O`.
        marked: the projector :math:`\Pi` as ``{wire: bit}``, or the operator :math:`I - 2\Pi`.
        resolution: M, a power of two.
        estimate_wires, clock_wires: log M wires each, for the outcome z and for the number of
            Grover iterations done so far. The paper calls these registers T and S.
        compare_wire: an ancilla, which says whether the estimate register exceeds the clock.
            Wires left out are unused integers.
        fourier: False leaves out the two Fourier transforms, which cancel between calls.

    >>> reflection = qt.ReflectionTransducer(qt.examples.karate())
    >>> len(qt.EstimationTransducer(reflection, reflection.marked, resolution=8).wires)
    21
    """

    symbol = "S_M"
    is_inlined = True
    reflection: Transducer
    marker: Operator
    fourier: bool

    def __init__(
        self,
        reflection: Transducer,
        marked: Mapping[Hashable, int] | Operator,
        resolution: int,
        *,
        estimate_wires: Iterable[Hashable] | None = None,
        clock_wires: Iterable[Hashable] | None = None,
        compare_wire: Hashable | None = None,
        fourier: bool = True,
    ) -> None:
        reflection, size = checked_transducer(reflection), estimate_size(resolution)
        if not isinstance(marked, Operator):
            check_condition("marked", marked)
            marked = qp.ctrl(qp.GlobalPhase(np.pi), list(marked), list(marked.values()))
        system = reflection.wires + marked.wires
        sizes = {"estimate": size, "clock": size, "compare": 1, "system": len(system)}
        compare = None if compare_wire is None else [compare_wire]
        given = {"estimate": estimate_wires, "clock": clock_wires, "compare": compare}
        super().__init__(
            sizes,
            with_fresh(sizes, given | {"system": system}),
            reflection=to_positions(reflection, system),
            marker=to_positions(marked, system),
            fourier=fourier,
        )

    @property
    def public(self) -> dict[Hashable, int]:
        reflection = moved(self.reflection, self.registers["system"])
        return holds(self.registers["clock"]) | reflection.public

    def public_patterns(self) -> Sequence[Condition]:
        _, clock, compare, system = self.registers.values()
        patterns = moved(self.reflection, system).public_patterns()
        return [{**pattern, **holds(clock + compare)} for pattern in patterns]

    def circuit(self) -> Step:
        estimate, clock, [later], system = self.registers.values()
        reflection = moved(self.reflection, system)
        grover = [Where(reflection.public, moved(self.marker, system)), reflection]
        stage: Step = [
            Within(arithmetic.flag_greater(estimate, clock, later), Where({later: 1}, grover)),
            Where(reflection.public, arithmetic.increment(clock)),
        ]
        return Within(qp.QFT(estimate), stage) if self.fourier else stage
