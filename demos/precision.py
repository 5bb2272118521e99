"""Measure how the calls grow with 1/epsilon, for four ways to estimate an overlap.

Each point is the fewest calls to O_G with which the estimate is within epsilon with probability
2/3, for each of eight overlaps on a 4-cycle. It comes from a search over K and over M or the number
of samples, on the circuits' exact outcome distributions.

The paper composes transducers and converts once, for 1/epsilon calls. Its Remark 3.3 bounds two
naive compositions, which convert first: sampling by 1/epsilon^4, and amplitude estimation by
1/epsilon^3. Both measure about one power better. The remark pays for a norm error of epsilon, or
K ~ 1/epsilon^2. But a walker that has arrived carries exactly the right state, so the conversion
only scales the marked probability by that of arriving, 1 - O(1/K), and K ~ 1/epsilon is enough. Nor
do errors add up in amplitude estimation, which estimates that scaled probability as it would any.

The heralded method divides the scale out, so a constant K is enough and it too grows as 1/epsilon.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import numpy as np
import scaling
from common import parser, save
from matplotlib.figure import Figure
from scipy import stats

import qml_transport as qt

Distribution = tuple[np.ndarray, np.ndarray]
"""The estimates that a method can give, and their probabilities."""


def composed(problem: qt.TransportProblem, resolution: int, calls: int) -> Distribution:
    circuit = qt.OverlapEstimation(problem, resolution, calls)
    return scaling.estimates(resolution), scaling.outcomes(circuit, "estimate")


def sampled(problem: qt.TransportProblem, samples: int, calls: int) -> Distribution:
    circuit = qt.HeraldedTransport(problem, calls)
    _, _, arrived_with_psi_t, _ = scaling.outcomes(circuit, "herald", "internal")
    hits = np.arange(samples + 1)
    return hits / samples, stats.binom.pmf(hits, samples, arrived_with_psi_t)


def amplified(
    problem: qt.TransportProblem, resolution: int, calls: int, matching: bool = True
) -> Distribution:
    circuit = qt.HeraldedEstimation(problem, resolution, calls, matching=matching)
    return scaling.estimates(resolution), scaling.outcomes(circuit, "estimate")


def heralded(problem: qt.TransportProblem, resolution: int, calls: int) -> Distribution:
    (b, b_chances), (c, c_chances) = (
        amplified(problem, resolution, calls, m) for m in (True, False)
    )
    sums = np.add.outer(b, c)
    ratios = np.divide(b[:, None], sums, out=np.full_like(sums, 0.5), where=sums > 0)
    return ratios, np.outer(b_chances, c_chances)


class Method(NamedTuple):
    """A way to estimate, whose size is M or the number of samples."""

    distribution: Callable[[qt.TransportProblem, int, int], Distribution]
    ample_size: Callable[[float], float]
    """For an epsilon, a size that succeeds once K is large."""
    uses: Callable[[int], int]
    """At a size, the calls to O_G divided by K."""


METHODS = {
    "convert, then sample": Method(sampled, lambda e: 4 / e**2, lambda n: n),
    "convert, then amplitude estimation": Method(amplified, lambda e: 12 / e, lambda m: 2 * m - 1),
    "compose, then convert": Method(composed, lambda e: 6 / e, lambda _: scaling.WALKS_PER_CALL),
    "heralded": Method(heralded, lambda e: 12 / e, lambda m: 2 * (2 * m - 1)),
}


@functools.cache
def hard_problems(epsilon: float) -> dict[float, qt.TransportProblem]:
    """Overlaps near 1, where a bias is largest, and near 1/2, where noise is.

    Each group spans more than 2 epsilon, so that no coarse grid of estimates fits it by luck.
    """
    overlaps = [top - offset * epsilon for top in (0.98, 0.5) for offset in (0.2, 0.8, 1.5, 2.3)]
    return {overlap: scaling.planted(nx.cycle_graph(4), 0, 2, overlap) for overlap in overlaps}


def suffices(method: Method, epsilon: float, size: int, calls: int) -> bool:
    """Whether a method succeeds often enough on every problem."""
    for overlap, problem in hard_problems(epsilon).items():
        values, chances = method.distribution(problem, size, calls)
        if chances[np.abs(values - overlap) <= epsilon].sum() < scaling.SUCCESS:
            return False
    return True


def cost(method: Method, epsilon: float) -> int:
    """The fewest calls to O_G, halving the size for as long as that saves any."""
    size, best = 2 ** math.ceil(math.log2(method.ample_size(epsilon))), None
    while size > 1:
        works = functools.cache(functools.partial(suffices, method, epsilon, size))
        enough = scaling.enough_calls(works) if best is None else best // method.uses(size)
        if not works(enough):
            break
        best = method.uses(size) * scaling.fewest_calls(works, enough)
        size //= 2
    return best


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    inverses = [5, 10] if arguments.quick else [5, 10, 20, 40, 80]
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    ax = figure.subplots()
    print(f"1/epsilon = {', '.join(map(str, inverses))}")
    costs = {}
    for (name, method), style in zip(METHODS.items(), "os^D", strict=True):
        costs[name] = [cost(method, 1 / inverse) for inverse in inverses]
        scaling.plot_growth(ax, inverses, costs[name], name, r"(1/\epsilon)", style)
    ax.set(xlabel="1/ε", ylabel="calls to O_G for success 2/3", title="Overlaps on a 4-cycle")
    ax.legend(frameon=False)
    save(figure, arguments.output)
    return {"inverses": inverses, "costs": costs}


if __name__ == "__main__":
    main()
