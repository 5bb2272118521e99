"""Lemmas 4.3 and 4.4, on every basis input."""

import pytest

import qml_transport as qt
from qml_transport.circuits.counting import count
from tests.templates.examples import gates_of
from tests.templates.metropolis.irregular import (
    NAMES,
    action,
    distance,
    irregular,
    neighbours,
    permutation,
)


def assert_permutes(template, function):
    *arguments, work = template.registers.values()
    expected = permutation(map(len, arguments), function)
    assert distance(action(gates_of(template), template.wires, work), expected) < 1e-12


@pytest.mark.parametrize("name", NAMES)
def test_degree_oracle_xors_the_degree(name):
    tails = [u for u, _ in neighbours(name)]
    assert_permutes(qt.DegreeOracle(irregular(name)), lambda u, y, z: (u, y ^ tails.count(u), z))


@pytest.mark.parametrize("name", NAMES)
def test_look_xors_the_other_end_or_is_the_identity(name):
    ends = neighbours(name)

    def look(u, i, neighbour, back, found, z):
        v, j = ends.get((u, i), (0, 0))
        return u, i, neighbour ^ v, back ^ j, found ^ ((u, i) in ends), z

    assert_permutes(qt.Look(irregular(name)), look)


def test_degree_oracle_on_a_graph_without_edges():
    graph = qt.ConnectionGraph.from_arrays([], [], [], vertices=range(3))
    assert_permutes(qt.DegreeOracle(qt.TransportProblem(graph, 0, 1)), lambda *values: values)


@pytest.mark.parametrize("bits", [1, 5, 30])
def test_calls_and_gates_are_logarithmic(bits):
    box = qt.BlackBoxProblem(
        lambda *_: None, num_vertices=2**bits, max_degree=2**bits - 1, dimension=2, s=0, t=1
    )
    degree, look = count(qt.DegreeOracle(box)), count(qt.Look(box))
    assert (degree["O_G"], look["O_G"]) == (4 * bits + 4, 2)
    assert degree.total() <= 20 * (bits + 1) ** 2
    assert look.total() <= 10 * (bits + 1)


@pytest.mark.parametrize("kind", [qt.DegreeOracle, qt.Look])
def test_bad_input(kind):
    problem = irregular("one edge")
    with pytest.raises(qt.TransportError, match="Got 2 wires; give"):
        kind(problem, wires=[0, 1])
    with pytest.raises(qt.TransportError, match="overlap"):
        kind(problem, wires=["a"] * len(kind(problem).wires))
    with pytest.raises(qt.TransportError, match="Expected a TransportProblem"):
        kind(problem.graph)
