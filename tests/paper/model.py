"""The paper's formulas as dense linear algebra, with no use of the package's algorithms."""

import networkx as nx
import numpy as np
import pennylane as qp
from scipy import linalg

import qml_transport as qt
from tests.cases import random_problem, random_state, random_unitaries, small_problem


def qubits(size):
    return max(1, (size - 1).bit_length())


class Model:
    """Sections 2.1 and 3.1, on the registers vertex, index, flag and internal."""

    def __init__(self, problem, w0=1.0):
        graph = problem.graph
        self.s, self.t, self.k, self.w0 = problem.s, problem.t, problem.dimension, w0
        self.vertices = list(graph.vertices)
        self.stars = {u: [] for u in self.vertices}
        self.edges = []
        for (u, v), w, label in zip(graph.edges, graph.weights, graph.matrices, strict=True):
            self.edges.append((u, len(self.stars[u]), v, len(self.stars[v]), w, label))
            self.stars[u].append(w)
            self.stars[v].append(w)
        degree = max(map(len, self.stars.values()))
        self.shape = 2 ** qubits(len(self.vertices)), 2 ** qubits(degree), 2, 2 ** qubits(self.k)
        self.total_weight = sum(map(sum, self.stars.values()))
        self.public = np.hstack([self.ket(self.s), self.ket(self.t)])
        arcs = [self.ket(u, i) for u, star in self.stars.items() for i in range(len(star))]
        self.space = np.hstack([self.public, *arcs])

    def ket(self, u, i=None):
        """The k columns |u, i>|z>. Without i, those of the boundary edge at u."""
        columns = np.zeros((*self.shape, self.k), dtype=complex)
        columns[self.vertices.index(u), i or 0, int(i is None), : self.k] = np.eye(self.k)
        return columns.reshape(-1, self.k)

    def edge_states(self):
        return np.hstack([self.ket(u, i) + self.ket(v, j) @ U for u, i, v, j, _, U in self.edges])

    def star_states(self):
        stars = []
        for u, weights in self.stars.items():
            star = np.sqrt(self.w0) * self.ket(u) * (u in (self.s, self.t))
            stars.append(star + sum(np.sqrt(w) * self.ket(u, i) for i, w in enumerate(weights)))
        return np.hstack(stars)

    def transports(self, start):
        """U_start(u) for each vertex u that a path reaches."""
        found = {start: np.eye(self.k)}
        for _ in self.vertices:
            for u, _, v, _, _, label in self.edges:
                if u in found:
                    found.setdefault(v, label @ found[u])
                elif v in found:
                    found[u] = label.conj().T @ found[v]
        return found

    def flow(self):
        """The unit st-flow of least energy along each edge, and that energy."""
        roots = np.sqrt([w for *_, w, _ in self.edges])
        net = [[(x == u) - (x == v) for u, _, v, *_ in self.edges] for x in self.vertices]
        demand = [(x == self.s) - (x == self.t) for x in self.vertices]
        scaled = np.linalg.lstsq(net * roots, demand)[0]
        return scaled * roots, scaled @ scaled

    def potential_catalyst(self, start):
        """The paper's nu_0 on the component of a vertex, as a linear map of the state there."""
        terms = (
            np.sqrt(w / self.w0) * self.ket(u, i) @ transport
            for u, transport in self.transports(start).items()
            for i, w in enumerate(self.stars[u])
        )
        return sum(terms, 0 * self.ket(start))

    def flow_catalyst(self):
        """The paper's nu_1, as a linear map of psi_s."""
        to = self.transports(self.s)
        return sum(
            np.sqrt(self.w0 / w) * theta * (self.ket(u, i) @ to[u] - self.ket(v, j) @ to[v])
            for (u, i, v, j, w, _), theta in zip(self.edges, self.flow()[0], strict=True)
            if u in to
        )

    def action(self):
        """Sigma of Theorem 3.1, over the columns of ``public``."""
        transport = self.transports(self.s).get(self.t)
        if transport is None:
            return -np.eye(2 * self.k)
        return -np.block([[0 * transport, transport.conj().T], [transport, 0 * transport]])


def reflection(columns):
    """2 Pi - I for the span of some columns."""
    basis = linalg.orth(columns)
    return 2 * basis @ basis.conj().T - np.eye(len(basis))


def phase_estimation(iterate, state, resolution):
    """The paper's eta = sum_t F^-1 |t> G^t |pi> / sqrt(M), with a row for each outcome z."""
    powers = [np.linalg.matrix_power(iterate, t) @ state for t in range(resolution)]
    return np.fft.fft(powers, axis=0) / resolution


def ideal_outcomes(probability, resolution):
    """The distribution of z in amplitude estimation: Fejer's kernel about both eigenphases."""
    centre = resolution * np.arcsin(np.sqrt(min(probability, 1))) / np.pi
    offsets = np.arange(resolution) - np.array([[centre], [resolution - centre]])
    offsets = (offsets + resolution / 2) % resolution - resolution / 2
    return np.mean((np.sinc(offsets) / np.sinc(offsets / resolution)) ** 2, axis=0)


def estimates(resolution):
    """The estimate that each outcome z stands for."""
    return np.sin(np.pi * np.arange(resolution) / resolution) ** 2


def measured(template, *registers, device="transport.qubit"):
    """The exact outcome probabilities of some registers."""
    wires = [wire for name in registers for wire in template.registers[name]]
    tape = qp.tape.QuantumScript([template], [qp.probs(wires)])
    return qp.execute([tape], qp.device(device), diff_method=None)[0]


def final_state(template, initial=None):
    """The state vector after a template, on all of its wires."""
    prepare = [] if initial is None else [qp.StatePrep(initial, template.wires)]
    tape = qp.tape.QuantumScript([*prepare, template], [qp.state()])
    return qp.execute([tape], qp.device("default.qubit", wires=template.wires))[0]


def planted_problem(graph, s, t, overlap, k=2, seed=0, **bounds):
    """A random flat connection on a NetworkX graph, with states that have a given overlap."""
    rng = np.random.default_rng(seed)
    gauge = dict(zip(graph, random_unitaries(rng, len(graph), k), strict=True))
    at_root = np.zeros(k)
    at_root[:2] = np.sqrt([overlap, 1 - overlap])
    connection = qt.ConnectionGraph.from_gauge(graph, gauge)
    return qt.TransportProblem(connection, s, t, gauge[s][:, 0], gauge[t] @ at_root, **bounds)


def _on_parts(edges, s, t, seed):
    rng, graph = np.random.default_rng(seed), nx.empty_graph(6)
    graph.add_weighted_edges_from((u, v, rng.uniform(0.5, 2)) for u, v in edges)
    connection = qt.ConnectionGraph.from_gauge(graph, random_unitaries(rng, 6, 2))
    return qt.TransportProblem(connection, s, t, random_state(rng, 2), random_state(rng, 2))


CONNECTED = {
    "one edge": random_problem(0, n=2, k=2, extra_edges=0),
    "triangle": small_problem("flat triangle"),
    "phases": random_problem(1, n=5, k=1, extra_edges=3),
    "qutrits": random_problem(2, n=4, k=3),
    "beside other parts": _on_parts([(0, 2), (2, 4), (1, 3)], 4, 0, seed=3),
}
DISCONNECTED = {
    "two parts": small_problem("two parts"),
    "cycle and edge": _on_parts([(0, 1), (1, 2), (0, 2), (3, 4)], 1, 4, seed=4),
    "isolated s": _on_parts([(0, 1), (1, 2)], 5, 0, seed=5),
    "isolated t": _on_parts([(0, 1), (1, 2)], 1, 3, seed=6),
}
FLAT = CONNECTED | DISCONNECTED
ALL = FLAT | {"frustrated": random_problem(7, n=4, k=2, flat=False)}
