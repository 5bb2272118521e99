"""Measure the Loschmidt echo of 20 spins by transport, with labels that have no matrix.

The graph is a ladder. Its rails carry the time evolution of an Ising chain, and its rungs a pulse
that flips every spin. The chain's symmetry makes both squares flat, so every path from one corner
to the other gives the same state. The demo estimates the echo at several times, and checks it
against the evolution alone on lightning.qubit. A field that breaks the symmetry is then refused.
"""

import numpy as np
import pennylane as qp
from common import parser, save
from matplotlib.figure import Figure

import qml_transport as qt

EPSILON = 0.02
CONFIDENCE = 0.999
"""For each point. At the default of 0.95, one curve in five would have a point that misses."""


def direct_echo(problem: qt.TransportProblem, spins: int) -> float:
    """The probability that all spins are up after both edges of a rail, with no walk."""
    gates = [gate for label in problem.graph.labels[:2] for gate in label.decomposition()]
    tape = qp.tape.QuantumScript(gates, [qp.state()])
    return abs(qp.execute([tape], qp.device("lightning.qubit", wires=spins))[0][0]) ** 2


def refusal(spins: int) -> str:
    try:
        qt.estimate_overlap(qt.examples.spin_chain(spins=spins, tilt=0.1))
    except qt.NotFlatError as error:
        return str(error)
    return "The tilted chain was accepted."


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    spins = 10 if arguments.quick else 20
    times = np.linspace(0.3, 1.5, 2 if arguments.quick else 5)
    estimates, echoes = [], []
    for seed, time in enumerate(times):
        problem = qt.examples.spin_chain(spins=spins, time=time)
        result = qt.estimate_overlap(problem, EPSILON, CONFIDENCE, seed=seed, method="chain")
        estimates.append(result.overlap)
        echoes.append(direct_echo(problem, spins))
        print(
            f"time {time:.1f}: estimate {result.overlap:.3f}, direct {echoes[-1]:.3f} "
            f"({result.queries['O_G']:,} calls to O_G on {result.num_wires} wires)"
        )
    print("With a field along Z:", refused := refusal(spins))

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.errorbar(times, estimates, EPSILON, fmt="o", capsize=3, label="st-transport")
    axes.plot(times, echoes, "kx:", label="direct simulation")
    axes.set(xlabel="time", ylabel="Loschmidt echo", title=f"An Ising chain of {spins} spins")
    axes.legend()
    save(figure, arguments.output)
    return {"estimates": estimates, "echoes": echoes, "refusal": refused}


if __name__ == "__main__":
    main()
