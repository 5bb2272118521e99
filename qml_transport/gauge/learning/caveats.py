"""The reasons to doubt a fit, even though its descent converged.

A small cost does not show that a gauge is the true one. The records may leave it free to move, the
descent may have ended in a local minimum, or a second gauge may give the same overlaps. Each check
here looks for one such case, and reports it in a sentence that names the remedy.

Several checks count *redundant* records. A fit with p parameters can match p records whatever their
values, so only the records beyond those put it to a test. ``Uncertainty.redundancy`` says how much
of each record is left over in this sense.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from qml_transport.gauge.groups import SO2
from qml_transport.gauge.learning.descent import EXACT, Descent, Request
from qml_transport.gauge.learning.distance import distances
from qml_transport.gauge.learning.uncertainty import Uncertainty

_SIGNIFICANCE = 1e-3
"""The probability below which something is not put down to chance."""
_NO_REDUNDANCY = 1e-7
"""A redundancy below this is zero, up to rounding."""
_TYPICAL_MISFIT = 0.25
"""By about how much the overlaps of a wrong local minimum differ from the true ones."""
_VARIANCE_RATIO = 5
"""How many times noisier than the rest the records of a vertex may be, without a warning."""
_BAD_FIT = (
    "this is a local minimum, or no flat connection in the group gives these overlaps. Try another "
    "seed, and check the records with the largest residuals."
)


@dataclass(frozen=True, eq=False)
class Review:
    """The checks of one fit. Each returns its sentence, or None if it finds nothing."""

    request: Request
    best: Descent
    uncertainty: Uncertainty

    def caveats(self, others: Iterable[Descent]) -> tuple[str, ...]:
        """The sentences of all checks, given the ``others`` among which the fit was the best."""
        if free := self._free_directions():
            return (free,)
        has_shots = self.request.records.shots is not None
        sentences = (
            None if self.best.converged else "The descent was stopped before it converged.",
            self._more_than_shot_noise() if has_shots else self._uneven_residuals(),
            self._too_few_records(),
            self._mirror_image(),
            self.second_solution(others),
        )
        return tuple(filter(None, sentences))

    def _free_directions(self) -> str | None:
        """Whether some small change of the gauge changes no record's overlap."""
        if (count := self.request.model.rank - self.uncertainty.factor.shape[1]) <= 0:
            return None
        return (
            f"The gauge can move in {count} direction{'s' * (count > 1)} without changing any "
            "overlap; add records or vary the states."
        )

    def _more_than_shot_noise(self) -> str | None:
        """Whether the residuals are larger than the stated shots explain."""
        if (chance := self.uncertainty.p_value) is None or chance >= _SIGNIFICANCE:
            return None
        return f"The residuals are too large for shot noise (p = {chance:.1g}): {_BAD_FIT}"

    def _uneven_residuals(self) -> str | None:
        """Whether some vertex fits far worse than the others, by an F-test of the two variances.

        Without shots the level of the noise is unknown, so only such a comparison is possible.
        """
        if self.best.is_exact:
            return None
        squares, redundancy = self.best.residuals**2, self.uncertainty.redundancy
        squares_here = self._at_vertices(squares)
        count_here = self._at_vertices(redundancy) + _NO_REDUNDANCY
        count_elsewhere = np.maximum(redundancy.sum() - count_here, _NO_REDUNDANCY)
        variance_elsewhere = np.maximum((squares.sum() - squares_here) / count_elsewhere, EXACT**2)
        ratios = squares_here / count_here / variance_elsewhere
        chances = special.fdtrc(count_here, count_elsewhere, ratios)
        odd = np.flatnonzero((chances < _SIGNIFICANCE / len(ratios)) & (ratios > _VARIANCE_RATIO))
        return f"The residuals at {self._named(odd)} stand out: {_BAD_FIT}" if odd.size else None

    def _too_few_records(self) -> str | None:
        """Whether a wrong gauge could pass the test that the redundant records set.

        Suppose that no other record checks a certain one. Without it, the solutions form a closed
        curve, and on the way round its overlap takes the measured value a second time. This is the
        argument of Hendrickson, "Conditions for unique graph realizations" (1992).

        With noise, a wrong gauge can also match a redundant record by luck. The chance of that is
        about the ratio of the noise to the typical misfit, and it multiplies over the records.
        """
        records = self.request.records
        # Repeats of one measurement check its noise, but not the gauge, so they count as one.
        settings = records.settings
        leverage = np.bincount(settings, 1 - self.uncertainty.redundancy)[settings]
        redundancy, repeats = 1 - leverage, np.bincount(settings)[settings]
        weak = records.ends[redundancy < _NO_REDUNDANCY].ravel()
        remedy = "add records there with other states."
        if records.shots is not None or not self.best.is_exact:
            precision = np.bincount(settings, 1 / self._variances())[settings]
            log_chances = -redundancy / repeats * np.log1p(_TYPICAL_MISFIT**2 * precision) / 2
            lucky = self._at_vertices(log_chances) > np.log(_SIGNIFICANCE)
            weak = np.append(weak, records.ends[lucky[records.ends]])
            remedy = "add records or shots there."
            if records.shots is None:
                remedy = "add records there. If the overlaps are exact, this is a local minimum."
        if not weak.size:
            return None
        return f"Another gauge may fit as well at {self._named(np.unique(weak))}; {remedy}"

    def _mirror_image(self) -> str | None:
        """Whether the states cannot tell the gauge from its reflection or complex conjugate."""
        records, model = self.request.records, self.request.model
        visited, group = np.unique(records.ends), model.group
        mirrored = np.array(
            [_has_mirror(records.projectors[records.ends == u], group.real) for u in visited]
        )
        if not group.real or group == SO2:
            # The mirror is not in the group, so it has to act at every vertex of a component.
            components = model.topology.components[visited]
            mirrored = ~np.isin(components, components[~mirrored])
        if not mirrored.any():
            return None
        kind = "states in a second basis" if group.real else "complex states, such as |+i>,"
        return (
            f"A mirror image of the gauge has the same overlaps; add records with {kind} at "
            f"{self._named(visited[mirrored])}."
        )

    def second_solution(self, others: Iterable[Descent]) -> str | None:
        """Whether another descent ended at a different gauge that is about as likely."""
        model, variances = self.request.model, self._variances()
        # Gauges count as the same within five times the noise of the parameters, but never far.
        same = np.clip(5 * np.linalg.norm(self.uncertainty.factor), 1e-3, 0.5)
        for other in others:
            log_odds = np.sum((self.best.residuals**2 - other.residuals**2) / variances) / 2
            if log_odds > np.log(_SIGNIFICANCE):
                apart = distances(model.topology, self.best.gauge, other.gauge)
                if apart.max() > same:
                    where = self._named(np.flatnonzero(apart > same))
                    return (
                        "The search found another gauge that fits as well; add records with other "
                        f"states at {where}."
                    )
        return None

    def _variances(self) -> np.ndarray:
        """A cautious estimate of the variance of each record.

        With shots it is the largest binomial one. Otherwise it is the largest of three mean squared
        residuals: at s, at t and over all records.
        """
        records = self.request.records
        if records.shots is not None:
            return 0.25 / records.shots
        squares, counts = self.best.residuals**2, self.uncertainty.redundancy + _NO_REDUNDANCY
        local = self._at_vertices(squares)[records.ends] / self._at_vertices(counts)[records.ends]
        return np.maximum(local.max(axis=1), max(squares.sum() / counts.sum(), EXACT**2))

    def _at_vertices(self, values: np.ndarray) -> np.ndarray:
        return self.request.records.at_vertices(values, self.request.model.topology.num_vertices)

    def _named(self, positions: np.ndarray) -> str:
        names = [repr(self.request.model.topology.vertices[each]) for each in positions[:5]]
        more = f" and {len(positions) - 5} more" if len(positions) > 5 else ""
        return f"{'vertices' if names[1:] else 'vertex'} {', '.join(names)}{more}"


def _has_mirror(projectors: np.ndarray, real: bool) -> bool:
    """Whether a mirror fixes all these states P.

    For a real group that is a real V with P V = V P, other than a multiple of the identity. For a
    complex group it is an antiunitary, so P V = V conj(P). Both equations are linear in V.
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
