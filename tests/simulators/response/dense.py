"""The paper's operators as dense matrices, and their conversion by stepping, for reference."""

import numpy as np
from scipy.linalg import null_space


def walk_matrix(problem, boundary_weight):
    """U_AB from the projectors onto A and B, on the boundary edges of s and t and then the arcs."""
    topology, k = problem.graph.topology, problem.dimension
    arcs, basis = topology.arcs, np.eye(2 + len(topology.arcs.tail))
    on_edges = np.zeros((len(basis) * k,) * 2, dtype=complex)
    for arc in np.flatnonzero(arcs.forward):
        label = problem.graph.matrices[arcs.edge[arc]]
        states = np.kron(basis[:, [2 + arc]], np.eye(k))
        states = states + np.kron(basis[:, [2 + arcs.reverse[arc]]], label)
        on_edges += states @ states.conj().T / 2
    tails = np.concatenate([problem.terminals, arcs.tail])
    weights = np.concatenate([[boundary_weight] * 2, topology.weights[arcs.edge]])
    stars = [np.sqrt(weights * (tails == u) / weights[tails == u].sum()) for u in set(tails)]
    on_stars = np.kron(sum(np.outer(star, star) for star in stars), np.eye(k))
    identity = np.eye(len(on_edges))
    return (2 * on_edges - identity) @ (2 * on_stars - identity)


def step_walk(problem, boundary_weight, inputs):
    """The outputs and the last private state, when U_AB takes each of the inputs in turn."""
    matrix, k = walk_matrix(problem, boundary_weight), problem.dimension
    state, outputs = np.zeros((len(matrix) // k, k), dtype=complex), []
    for given in inputs:
        state[:2] = given
        state = (matrix @ state.ravel()).reshape(-1, k)
        outputs.append(state[:2].copy())
    return np.array(outputs), state[2:]


def preparation(state):
    """The oracle O_s or O_t on both boundary edges."""
    return np.kron(np.eye(2), np.column_stack([state, null_space(state.conj()[None])]))


def step_estimation(problem, resolution, calls, boundary_weight):
    """The distribution of T after A_K(S_fin), from every amplitude of every register."""
    walk, public = walk_matrix(problem, boundary_weight), 2 * problem.dimension
    o_s, o_t = preparation(problem.psi_s), preparation(problem.psi_t)
    start, marked = np.eye(public)[[0, problem.dimension]]
    about_start = o_s @ (2 * np.outer(start, start) - np.eye(public)) @ o_s.conj().T
    # Axes: clock, T, amplitudes. Each of the three uses of the walk has its own sector.
    boundary = np.zeros((resolution, resolution, public), dtype=complex)
    sectors = np.zeros((3, resolution, resolution, len(walk) - public), dtype=complex)

    def on_boundary(matrix, where):
        boundary[where] = boundary[where] @ matrix.T

    def with_sector(matrix, sector, where):
        state = np.hstack([boundary[where], sectors[sector][where]]) @ matrix.T
        boundary[where], sectors[sector][where] = state[:, :public], state[:, public:]

    clock, t = np.indices((resolution, resolution))
    finished = []
    for _ in range(calls):
        boundary[0] = start / np.sqrt(resolution * calls)
        on_boundary(o_s, clock == 0)
        with_sector(walk, 0, clock == 0)
        on_boundary(o_t.conj().T, clock == 0)
        on_boundary(np.eye(public) - 2 * np.outer(marked, marked), t > clock)
        on_boundary(o_t, t > clock)
        with_sector(walk.conj().T, 1, t > clock)
        on_boundary(about_start, t > clock)
        with_sector(walk, 2, t > clock)
        on_boundary(o_t.conj().T, t > clock)
        boundary[:] = np.roll(boundary, 1, axis=0)
        finished.append(boundary[0].copy())
    parts = [*finished, *boundary[1:], *(part for sector in sectors for part in sector)]
    return (np.abs(np.fft.fft(np.hstack(parts), axis=0, norm="ortho")) ** 2).sum(axis=1)
