"""Run the walk gate by gate, with shots, on a plugin device.

A state crosses a path of two edges, RY(angle) and then H. Among the shots in which the walker
arrives, the share that finds psi_t = |0> is the overlap, (1 + sin(angle)) / 2.

The default device needs `pip install pennylane-qiskit`.
"""

import networkx as nx
import numpy as np
import pennylane as qp
from common import parser, save
from matplotlib.figure import Figure

import qml_transport as qt

CALLS = 4
SHOTS = 2000


def load(name: str) -> qp.devices.Device | str:
    """qiskit.aer with a seed if it is installed. qml_transport loads any other by its name."""
    if name == "qiskit.aer" and name in qp.plugin_devices:
        return qp.device(name, wires=8, seed_simulator=0)
    return name


def measured(angle: float, device: qp.devices.Device | str) -> float:
    graph = qt.ConnectionGraph(nx.path_graph(3), {(0, 1): qp.RY(angle, 0), (1, 2): qp.H(0)})
    return qt.heralded_overlap(qt.TransportProblem(graph, 0, 2), CALLS, device=device, shots=SHOTS)


def main(argv: list[str] | None = None) -> dict:
    options = parser(__file__, __doc__)
    options.add_argument("--device", default="qiskit.aer", help="such as cirq.simulator")
    arguments = options.parse_args(argv)
    angles = np.linspace(0, 2 * np.pi, 3 if arguments.quick else 17)
    try:
        overlaps = np.array([measured(angle, load(arguments.device)) for angle in angles])
    except qt.TransportError as error:
        options.exit(1, f"{error}\n")
    print(
        f"Largest error in {SHOTS} shots: {np.abs(overlaps - (1 + np.sin(angles)) / 2).max():.3f}"
    )

    figure = Figure(figsize=(6, 3.8))
    ax = figure.subplots()
    curve = np.linspace(0, 2 * np.pi, 200)
    ax.plot(curve, (1 + np.sin(curve)) / 2, color="gray", label="exact")
    ax.plot(angles, overlaps, "o", label=f"{arguments.device}, {SHOTS} shots")
    ax.set(xlabel="angle of the first edge", ylabel="heralded overlap")
    ax.legend(frameon=False)
    save(figure, arguments.output)
    return {"angles": angles, "overlaps": overlaps}


if __name__ == "__main__":
    main()
