"""Learn a hidden SU(2) gauge on the Florentine families graph, from overlaps alone.

Each record is a random pair of families, two random states and their overlap: exact, or as a share
of some shots. The fit is then asked about pairs that no record had.
"""

import itertools

import networkx as nx
import numpy as np
from common import parser, save
from matplotlib.figure import Figure

import qml_transport as qt


def measured(hidden: qt.ConnectionGraph, pairs: list[tuple], seed: int) -> list[tuple]:
    """An exact record for each pair."""
    states = qt.examples.random_su2(2 * len(pairs), seed)[:, 0].reshape(-1, 2, 2)
    questions = [(*pair, *both) for pair, both in zip(pairs, states, strict=True)]
    return [(*q, qt.TransportProblem(hidden, *q).classical_overlap()) for q in questions]


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    shape, count = (
        (nx.cycle_graph(5), 40) if arguments.quick else (nx.florentine_families_graph(), 160)
    )
    rng = np.random.default_rng(0)
    hidden = qt.ConnectionGraph.from_gauge(shape, qt.examples.random_su2(len(shape), 1))
    pairs = list(itertools.combinations(shape, 2))
    rng.shuffle(pairs)
    unseen, seen = pairs[: len(pairs) // 5], pairs[len(pairs) // 5 :]
    records = measured(hidden, list(itertools.islice(itertools.cycle(seen), count)), seed=2)
    tests = measured(hidden, unseen, seed=3)
    truth = np.array([test[4] for test in tests])

    figure = Figure(figsize=(10, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    errors = {}
    for shots, marker in ((None, "o"), (1000, "x")):
        name = f"{shots} shots" if shots else "exact"
        data = [(*q, rng.binomial(shots, p) / shots if shots else p) for *q, p in records]
        fit = qt.learn_gauge(shape, data, "SU(2)", shots=shots)
        predicted = np.array([fit.predict(*test[:4]) for test in tests])
        worst = np.abs(predicted - truth).max()
        errors[shots] = worst
        print(
            f"{count} records, {name}: unseen pairs are within {worst:.1e}, "
            f"and the gauge is within {fit.error(hidden):.1e}"
        )
        qt.plot.convergence(fit, ax=left, label=name)
        right.plot(truth, predicted, marker, label=name)
    right.axline((0, 0), slope=1, color="gray", linewidth=0.8)
    right.set(xlabel="true overlap", ylabel="predicted overlap", title="Pairs that no record had")
    right.legend(frameon=False)
    save(figure, arguments.output)
    return errors


if __name__ == "__main__":
    main()
