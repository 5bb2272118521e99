"""The reasons why a fit that came to rest may still be far from the truth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from qml_transport.gauge.groups import SO2
from qml_transport.gauge.learning.descent import EXACT, Descent, Request
from qml_transport.gauge.learning.distance import distances
from qml_transport.gauge.learning.uncertainty import Uncertainty

_UNLIKELY = 1e-3
"""The chance below which an explanation is ruled out."""
_ESSENTIAL = 1e-7
"""The spare share below which no other record checks a record."""
_CONTRAST = 0.1
"""By about how much the overlaps of a wrong local minimum differ from the true ones."""
_STANDING_OUT = 5
_APART = 0.5
"""The distance beyond which two gauges are different answers, rather than one with its error."""


@dataclass(frozen=True, eq=False)
class Review:
    """A fit, the other descents of its search, and what its Jacobian says."""

    request: Request
    best: Descent
    others: Sequence[Descent]
    uncertainty: Uncertainty

    def caveats(self) -> tuple[str, ...]:
        """A sentence for each reason. With none, the records determine the connection."""
        if (free := self.request.model.rank - self.uncertainty.factor.shape[1]) > 0:
            return (
                f"No record depends on {free} of the parameters; add records or vary the states.",
            )
        stopped = [] if self.best.converged else ["The descent was stopped before it came to rest."]
        return (*stopped, *self._misfit(), *self._redundancy(), *self._symmetry(), *self._rivals())

    def _misfit(self) -> Iterator[str]:
        """Residuals that noise does not explain: in all, or without shots, at one vertex."""
        cause = "this is a local minimum, or no flat connection in the group gives these overlaps."
        if (chance := self.uncertainty.p_value) is not None:
            if chance < _UNLIKELY:
                yield f"The residuals are too large for shot noise (p = {chance:.1g}): {cause}"
        elif not self.best.is_exact:
            squares, spare = self.best.residuals**2, self.uncertainty.spare
            here, freedom = self._at_vertices(squares), self._at_vertices(spare) + _ESSENTIAL
            rest = np.maximum(spare.sum() - freedom, _ESSENTIAL)
            ratios = here / freedom / np.maximum((squares.sum() - here) / rest, EXACT**2)
            rare = special.fdtrc(freedom, rest, ratios) < _UNLIKELY / len(here)
            if (odd := np.flatnonzero(rare & (ratios > _STANDING_OUT))).size:
                yield f"The residuals at {self._named(odd)} stand out: {cause}"

    def _redundancy(self) -> Iterator[str]:
        """Too few records beyond those that any gauge can fit.

        Without a record of leverage 1, the others leave a closed curve of solutions, on which that
        record takes its value again: the argument of Hendrickson, SIAM J. Comput. 21, 65 (1992).
        With noise, the spare records of a vertex must also rule out a chance fit.
        """
        records, spare = self.request.records, self.uncertainty.spare
        weak = np.unique(records.ends[spare < _ESSENTIAL])
        remedy = "add records there"
        if records.shots is not None or not self.best.is_exact:
            information = self._at_vertices(spare * np.log1p(_CONTRAST**2 / self._variances()) / 2)
            weak = np.union1d(
                weak, np.unique(records.ends[information[records.ends] < -np.log(_UNLIKELY)])
            )
            remedy = (
                "add records or shots there"
                if records.shots is not None
                else ("add records there. If they are exact, this is a local minimum")
            )
        if weak.size:
            yield f"Another gauge may fit as well at {self._named(weak)}; {remedy}."

    def _symmetry(self) -> Iterator[str]:
        """States so special that a mirror image of the gauge has the same overlaps."""
        records, model = self.request.records, self.request.model
        visited, group = np.unique(records.ends), model.group
        mirrored = np.array(
            [_has_mirror(records.projectors[records.ends == u], group.real) for u in visited]
        )
        if not group.real or group == SO2:
            # The mirror is not in the group, so it has to act at every vertex of a component.
            components = model.topology.components[visited]
            mirrored = ~np.isin(components, components[~mirrored])
        if mirrored.any():
            kind = "states in a second basis" if group.real else "complex states, such as |+i>,"
            yield (
                f"A mirror image of the gauge has the same overlaps; add records with {kind} at "
                f"{self._named(visited[mirrored])}."
            )

    def _rivals(self) -> Iterator[str]:
        """Another descent that ended far away, and explains the records about as well."""
        model, variances = self.request.model, self._variances()
        gauge = model.gauge(self.best.elements)
        for other in self.others:
            excess = np.sum((other.residuals**2 - self.best.residuals**2) / variances)
            if excess < -2 * np.log(_UNLIKELY):
                apart = distances(model.topology, gauge, model.gauge(other.elements))
                if apart.max() > _APART:
                    where = self._named(np.flatnonzero(apart > _APART))
                    yield f"The search found another gauge as good; add records at {where}."
                    return

    def _variances(self) -> np.ndarray:
        """Of each record: the most that its shots allow, or that of the worse of its two ends."""
        records = self.request.records
        if records.shots is not None:
            return 0.25 / records.shots
        squares, spare = self.best.residuals**2, self.uncertainty.spare + _ESSENTIAL
        local = self._at_vertices(squares)[records.ends] / self._at_vertices(spare)[records.ends]
        return np.maximum(local.max(axis=1), max(squares.sum() / spare.sum(), EXACT**2))

    def _at_vertices(self, values: np.ndarray) -> np.ndarray:
        return self.request.records.at_vertices(values, self.request.model.topology.num_vertices)

    def _named(self, positions: np.ndarray) -> str:
        names = [repr(self.request.model.topology.vertices[each]) for each in positions[:5]]
        more = f" and {len(positions) - 5} more" if len(positions) > 5 else ""
        return f"{'vertices' if names[1:] else 'vertex'} {', '.join(names)}{more}"


def _has_mirror(projectors: np.ndarray, real: bool) -> bool:
    """Whether a map other than a phase fixes all these states: a real one, or else an antiunitary.

    Such a V solves the linear equations P V = V P, or P V = V conj(P).
    """
    identity = np.eye(projectors.shape[-1])
    images = projectors if real else projectors.conj()
    equations = np.concatenate(
        [
            np.kron(p, identity) - np.kron(identity, q.T)
            for p, q in zip(projectors, images, strict=True)
        ]
    )
    gram = equations.conj().T @ equations
    solutions = np.sum(np.linalg.eigvalsh(gram.real if real else gram) < 1e-9 * len(projectors))
    return bool(solutions > (1 if real else 0))
