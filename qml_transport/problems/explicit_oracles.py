"""The circuits of O_G and O_w for a graph that is written out."""

import numpy as np
from pennylane.wires import Wires

from qml_transport import checks
from qml_transport.circuits import synthesis
from qml_transport.circuits.labelled_exchange import labelled_exchange
from qml_transport.circuits.steps import Step
from qml_transport.graphs.connection import ConnectionGraph
from qml_transport.graphs.topology import Topology


def graph_circuit(graph: ConnectionGraph, vertex: Wires, index: Wires, internal: Wires) -> Step:
    """O_G: exchange the two ends of each edge, and apply its label on the way."""
    arc, arcs = vertex + index, graph.topology.arcs
    address = arcs.tail << len(index) | arcs.port
    forward = np.flatnonzero(arcs.forward)[np.argsort(arcs.edge[arcs.forward])]
    starts, ends = address[forward], address[arcs.reverse[forward]]
    return labelled_exchange(np.column_stack([starts, ends]), graph.unitaries, arc, internal)


def weight_circuit(topology: Topology, vertex: Wires, index: Wires) -> Step:
    """O_w: prepare the square roots of each vertex's weights in ``index``."""
    checks.require_memory(
        40 * 2 ** (len(vertex) + len(index)),
        "The table of O_w, with an entry for every vertex and index,",
        "Run the algorithm whole on transport.qubit, or give O_w as a black box.",
    )
    weights = np.zeros((2 ** len(vertex), 2 ** len(index)))
    weights[topology.arcs.tail, topology.arcs.port] = topology.weights[topology.arcs.edge]
    return synthesis.amplitudes(weights, vertex, index)
