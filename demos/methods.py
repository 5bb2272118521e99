"""What each method of estimate_overlap costs, against epsilon and against the size of the graph.

The graphs are hypercubes with a random SU(2) gauge, between opposite corners, at 95% confidence.
Calls and CNOTs are summed over all runs; wires and depth are those of the largest circuit. The
chain and sampling repeat until enough runs arrive, and are charged their proven mean.
"""

from functools import cache

import common
import matplotlib.pyplot as plt
import networkx as nx

import qml_transport as qt

METHODS = {"transducer": "the paper's", "heralded": "ours", "chain": "ours", "sampling": "ours"}
COSTS = ("calls to O_G", "wires", "CNOTs", "depth")
SIZE, EPSILON = 16, 0.05


@cache
def hypercube(size: int) -> qt.TransportProblem:
    cube = nx.convert_node_labels_to_integers(nx.hypercube_graph(size.bit_length() - 1))
    graph = qt.ConnectionGraph.from_gauge(cube, qt.examples.random_su2(size, seed=0))
    return qt.TransportProblem(graph, 0, size - 1)


@cache
def costs(method: str, size: int, epsilon: float) -> tuple[int, ...]:
    cost = qt.estimate_resources(hypercube(size), epsilon, method=method)
    return cost.queries["O_G"], cost.num_wires, cost.two_qubit_gates, cost.gate_counts.depth


def table(cases: list[tuple[int, float]]) -> str:
    """The costs in Markdown, with the large numbers to two digits."""
    rows = [["n", "ε", "method", *COSTS], ["---"] * 7]
    for size, epsilon in cases:
        for method in METHODS:
            calls, wires, *gates = costs(method, size, epsilon)
            rounded = (f"{float(f'{count:.2g}'):,.0f}" for count in gates)
            rows.append([str(size), str(epsilon), method, f"{calls:,}", str(wires), *rounded])
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)


def main(argv: list[str] | None = None) -> dict:
    arguments = common.parser(__file__, __doc__).parse_args(argv)
    size = 2 if arguments.quick else SIZE
    epsilons = [0.1, EPSILON] if arguments.quick else [0.2, 0.1, EPSILON, 0.02, 0.01, 0.005]
    sizes = [2, 4] if arguments.quick else [4, 8, 16, 32, 64]
    found: dict = {"inverses": [1 / epsilon for epsilon in epsilons], "sizes": sizes}
    found["table"] = table([(size, EPSILON), (size, epsilons[-1]), (sizes[-1], EPSILON)])
    print(found["table"])

    figure, axes = plt.subplots(2, 4, figsize=(13, 6.2), layout="constrained")
    for (method, whose), marker in zip(METHODS.items(), "sDo^", strict=True):
        found[method] = {
            "inverses": [costs(method, size, epsilon) for epsilon in epsilons],
            "sizes": [costs(method, each, EPSILON) for each in sizes],
        }
        for row, (variable, points) in zip(axes, found[method].items(), strict=True):
            for ax, values in zip(row, zip(*points, strict=True), strict=True):
                ax.plot(found[variable], values, marker=marker, label=f"{method} ({whose})")
    labels = rf"$1 / \epsilon$, at $n$ = {size}", rf"$n$, at $\epsilon$ = {EPSILON}"
    for row, label, variable in zip(axes, labels, ("inverses", "sizes"), strict=True):
        for ax, cost in zip(row, COSTS, strict=True):
            scale = "linear" if cost == "wires" else "log"
            ax.set(xscale="log", yscale=scale, xlabel=label, ylabel=cost.replace("O_G", "$O_G$"))
            ax.set_xticks(found[variable], [f"{each:g}" for each in found[variable]])
            ax.set_xticks([], minor=True)
            ax.grid(alpha=0.25)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    common.save(figure, arguments.output)
    return found


if __name__ == "__main__":
    main()
