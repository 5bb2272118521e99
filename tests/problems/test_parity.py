import itertools

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.counting import count, tally
from qml_transport.circuits.template import Template
from tests.templates.examples import gates_of
from tests.templates.metropolis.irregular import action, distance, permutation

FOUR_BITS = ["".join(bits) for bits in itertools.product("01", repeat=4)]


def parity(problem, **options):
    result = qt.estimate_overlap(problem, epsilon=0.45, seed=0, **options)
    assert result.connected
    return int(result.overlap < 0.5)


def random_bits(length):
    return np.random.default_rng(length).integers(2, size=length)


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5, 7, 8, 11])
def test_oracles_are_those_of_the_paper_on_every_basis_input(length):
    x = random_bits(length) if length > 1 else [1]

    def step(i, b, z):
        if i == b == 0:
            return 1, 0, z ^ x[0]
        if 1 <= i <= length and b == 0:
            return i - 1, int(i > 1), z ^ x[i - 1]
        return (i + 1, 0, z ^ x[i]) if 1 <= i < length and b == 1 else (i, b, z)

    o_g, o_w = (kind(qt.parity_problem(x)) for kind in (qt.GraphOracle, qt.WeightOracle))
    *registers, work = o_g.registers.values()
    expected = permutation(map(len, registers), step)
    assert distance(action(gates_of(o_g), o_g.wires, work), expected) < 1e-12
    inner = np.diag([0 < i < length for i in range(2 ** len(registers[0]))])
    stars = np.kron(inner, qp.H(0).matrix() - np.eye(2)) + np.eye(2 * len(inner))
    assert distance(action(gates_of(o_w), o_w.wires, work), np.kron(stars, np.eye(2))) < 1e-12


def test_each_call_to_the_graph_oracle_is_one_call_to_the_string():
    def calls_to_string(template):
        def classify(operator):
            if not isinstance(operator, Template):
                return "gate"
            return "O_x" if operator.symbol == "O_x" else None

        return tally([(template, 1)], classify)["O_x"]

    problem = qt.parity_problem("10110")
    assert calls_to_string(qt.GraphOracle(problem)) == 1
    estimation = qt.OverlapEstimation(problem, 8, 50)
    assert calls_to_string(estimation) == count(estimation)["O_G"] > 0


@pytest.mark.parametrize("x", FOUR_BITS)
@pytest.mark.slow
def test_every_four_bit_string_on_a_state_vector(x):
    found = parity(qt.parity_problem(x), method="heralded", device="default.qubit")
    assert found == x.count("1") % 2


@pytest.mark.slow
@pytest.mark.parametrize("x", FOUR_BITS)
def test_every_four_bit_string_gate_by_gate(x):
    overlap = qt.heralded_overlap(qt.parity_problem(x), calls=8, device="lightning.qubit")
    assert overlap == pytest.approx(1 - x.count("1") % 2, abs=1e-9)


@pytest.mark.slow
def test_every_four_bit_string_by_the_transducer():
    assert [parity(qt.parity_problem(x)) for x in FOUR_BITS] == [
        x.count("1") % 2 for x in FOUR_BITS
    ]


@pytest.mark.parametrize("explicit", [True, False])
def test_a_random_string_of_64_bits_and_its_neighbour(explicit):
    x = random_bits(64)
    for bits in (x, x ^ (np.arange(64) == 37)):
        assert parity(qt.parity_problem(bits, explicit=explicit)) == bits.sum() % 2


def both_last_bits(position, target):
    qp.Toffoli([*position[-2:], *target])


@pytest.mark.parametrize(("length", "expected"), [(5, 1), (7, 1), (8, 0)])
@pytest.mark.parametrize("oracle", [both_last_bits, qp.Toffoli([1, 2, 3])])
def test_the_users_own_string_oracle(oracle, length, expected):
    problem = qt.parity_problem(oracle, length)
    overlap = qt.heralded_overlap(problem, calls=16, device="default.qubit")
    assert overlap == pytest.approx(1 - expected, abs=1e-9)


def test_calls_grow_as_the_lower_bound():
    calls = [
        qt.estimate_resources(qt.parity_problem(both_last_bits, n), 0.45).queries["O_G"]
        for n in (10**6, 10**9)
    ]
    assert calls[1] / calls[0] == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"x": x}, "one or more bits") for x in ("", "102", [0.5], [[0, 1]], 5, None)),
        ({"x": "10", "length": 3}, "2 bits, but length is 3"),
        ({"x": both_last_bits}, "give length"),
        ({"x": both_last_bits, "length": 0}, "length must be a whole number"),
        ({"x": both_last_bits, "length": 4, "explicit": True}, "needs the bits"),
        ({"x": qp.X(3), "length": 4}, "O_x acts on wire 3"),
        ({"x": lambda wires: None, "length": 4}, r"\(position, target\)"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.parity_problem(**arguments)
