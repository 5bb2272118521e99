"""Measure how the calls grow with n on lollipop graphs, with and without reweighting.

The walker starts in a clique of n/2 vertices, and t is at the far end of a path of n/2 more. The
paper bounds the calls by n^1.5 there, and by n on the Metropolis-Hastings graph G'.

Each point is the fewest calls at which one run of the estimation circuit is within 0.2 of the
overlap with probability 2/3, found by bisection over its exact outcome distributions. M is 16, and
the overlap lies halfway between two outcomes. The connectivity test is not counted.

Steps on G' overtake steps on G at a few dozen vertices. But when G is a black box, each step on G'
takes about a hundred calls to O_G, mostly in binary searches for degrees. That factor grows only as
log n, so reweighting does save calls to O_G in the end, but far beyond the sizes simulated here.
"""

import functools
import math

import networkx as nx
import numpy as np
import scaling
from common import parser, save
from matplotlib.figure import Figure

import qml_transport as qt

RESOLUTION, EPSILON = 16, 0.2
OVERLAP = math.sin(4.5 * math.pi / RESOLUTION) ** 2


def walk_steps(problem: qt.TransportProblem | qt.BlackBoxProblem) -> int:
    """The fewest applications of U_AB with which one run succeeds often enough."""
    close = np.abs(scaling.estimates(RESOLUTION) - OVERLAP) <= EPSILON

    @functools.cache
    def suffices(calls: int) -> bool:
        circuit = qt.OverlapEstimation(problem, RESOLUTION, calls)
        return scaling.outcomes(circuit, "estimate")[close].sum() >= scaling.SUCCESS

    guess = 2 * RESOLUTION * math.sqrt(problem.total_weight * problem.resistance)
    calls = scaling.fewest_calls(suffices, scaling.enough_calls(suffices, guess))
    return scaling.WALKS_PER_CALL * calls


def calls_per_step(problem: qt.TransportProblem) -> int:
    """The calls to O_G in the circuits for one step on G'."""
    cost = qt.estimate_resources(problem, reweight="metropolis")
    chosen = cost.parameters
    estimating = scaling.WALKS_PER_CALL * chosen.calls * chosen.repetitions
    return cost.queries["O_G"] // (chosen.test_calls * chosen.test_repetitions + estimating)


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    sizes = [8, 16] if arguments.quick else [16, 32, 64, 128, 256]
    graphs = [nx.lollipop_graph(n // 2, n // 2) for n in sizes]
    problems = [scaling.planted(graph, 0, len(graph) - 1, OVERLAP) for graph in graphs]
    plain = [walk_steps(problem) for problem in problems]
    split = [walk_steps(qt.metropolis(problem)) for problem in problems]
    opened = [steps * calls_per_step(p) for steps, p in zip(split, problems, strict=True)]

    figure = Figure(figsize=(7, 4.8), layout="constrained")
    ax = figure.subplots()
    print(f"n = {', '.join(map(str, sizes))}")
    scaling.plot_growth(ax, sizes, plain, "unit weights, calls to O_G", "n", "o")
    scaling.plot_growth(ax, sizes, split, "reweighted, calls to O_G'", "n", "s")
    scaling.plot_growth(ax, sizes, opened, "reweighted, calls to O_G", "n", "^")
    ax.set(xlabel="vertices n", ylabel="calls for success 2/3", title="Lollipop graphs, ε = 0.2")
    ax.legend(frameon=False)
    save(figure, arguments.output)
    return {"sizes": sizes, "plain": plain, "split": split, "opened": opened}


if __name__ == "__main__":
    main()
