"""The heralded overlap under depolarising noise, on default.mixed.

After every gate, each of its wires is depolarised with some probability. Without noise, heralding
is exact. With it, false arrivals carry a random state, and the overlap falls towards 1/2.
"""

import networkx as nx
import numpy as np
import pennylane as qp
from common import parser, save
from matplotlib.figure import Figure

import qml_transport as qt

GATES = {"X", "Z", "H", "CZ", "CNOT", "Toffoli", "MultiControlledX", "RY", "RZ", "PhaseShift"}


def noisy_run(template: qt.HeraldedTransport, noise: float) -> tuple[float, float]:
    """The probability of an arrival, and the overlap given one."""

    @qp.noise.insert(op=qp.DepolarizingChannel, op_args=noise, position="all")
    @qp.transforms.decompose(gate_set=GATES | {"GlobalPhase"})
    @qp.qnode(qp.device("default.mixed"))
    def circuit():
        qp.apply(template)
        return qp.probs(template.registers["herald"] + template.registers["internal"])

    _, _, matching, other = circuit()
    return matching + other, matching / (matching + other)


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    size = 2 if arguments.quick else 3
    path = nx.path_graph(size)
    graph = qt.ConnectionGraph(path, dict.fromkeys(path.edges, qp.RY(0.3, 0)))
    problem = qt.TransportProblem(graph, 0, size - 1)
    template = qt.HeraldedTransport(problem, calls=size)
    noises = np.geomspace(1e-5, 3e-2, 3 if arguments.quick else 8)
    arrivals, overlaps = np.transpose([noisy_run(template, noise) for noise in noises])
    print(f"Exact overlap {problem.classical_overlap():.4f}")
    for noise, arrival, overlap in zip(noises, arrivals, overlaps, strict=True):
        print(f"noise {noise:.1e}: arrives with probability {arrival:.3f}, overlap {overlap:.4f}")

    figure = Figure(figsize=(6, 3.8))
    ax = figure.subplots()
    ax.axhline(problem.classical_overlap(), color="gray", label="exact overlap")
    ax.axhline(0.5, color="gray", linestyle=":", label="a random state")
    ax.semilogx(noises, overlaps, "o-", label="heralded overlap")
    ax.semilogx(noises, arrivals, "s--", label="P(arrived)")
    ax.set(xlabel="depolarising probability for each gate and wire", ylim=(0, 1))
    ax.legend(frameon=False, loc=(0.02, 0.55))
    save(figure, arguments.output)
    return {"arrivals": arrivals, "overlaps": overlaps}


if __name__ == "__main__":
    main()
