import dataclasses
import json
import math
from collections import Counter

import networkx as nx
import pennylane as qp
import pytest

import qml_transport as qt
from qml_transport.circuits.template import Template
from qml_transport.templates.oracles import Oracle
from tests.cases import small_problem
from tests.templates.examples import gates_of, one_edge

SIZES = 2**10, 2**30


def walk_through(operator, times, outside, inside):
    """Count an operator by really decomposing it."""
    if isinstance(operator, Oracle):
        outside[operator.symbol] += times
        inside[operator.symbol] += times * len(gates_of(operator))
    elif isinstance(operator, Template):
        for inner in operator.decomposition():
            walk_through(inner, times, outside, inside)
    else:
        outside[operator.name] += times


@pytest.mark.parametrize("method", ["transducer", "heralded"])
def test_counts_are_those_of_the_real_decomposition(method):
    problem = one_edge()
    resources = qt.estimate_resources(problem, 0.8, 0.5, method=method)
    chosen = resources.parameters
    arguments = problem, chosen.resolution, chosen.calls, chosen.boundary_weight
    circuits = {
        "transducer": [qt.OverlapEstimation(*arguments)],
        "heralded": [qt.HeraldedEstimation(*arguments, matching=m) for m in (True, False)],
    }[method]
    test = qt.ConnectivityTest(problem, chosen.test_calls, chosen.boundary_weight)
    outside, inside = Counter(), Counter()
    walk_through(test, chosen.test_repetitions, outside, inside)
    for circuit in circuits:
        walk_through(circuit, chosen.repetitions, outside, inside)

    assert resources.queries | resources.gate_types == outside
    assert resources.gates == sum(resources.gate_types.values())
    assert resources.oracle_gates == inside.total()
    assert resources.num_wires == len(circuits[0].wires)


@pytest.mark.parametrize("reweight", [None, "metropolis"])
@pytest.mark.parametrize("method", ["transducer", "heralded"])
def test_a_run_costs_what_was_estimated(method, reweight):
    options = {"epsilon": 0.2, "seed": 0, "method": method, "reweight": reweight}
    result = qt.estimate_overlap(small_problem("path"), **options)
    resources = qt.estimate_resources(small_problem("path"), **options)
    assert (resources.queries, resources.num_wires) == (result.queries, result.num_wires)


def test_the_numbers_alone_give_the_same():
    numbers = qt.estimate_resources(num_vertices=3, max_degree=2, total_weight=6, resistance=1.5)
    resources = qt.estimate_resources(small_problem("path"))
    assert (numbers.queries, numbers.gate_types) == (resources.queries, resources.gate_types)
    assert numbers.oracle_gates is None


def test_the_default_bounds_are_met_by_some_graph():
    """No graph with unit weights is heavier than a regular one, or more resistant than a path."""
    chosen = qt.estimate_resources(num_vertices=10, max_degree=3).parameters
    assert chosen.total_weight == 2 * nx.petersen_graph().number_of_edges()
    assert chosen.resistance == pytest.approx(nx.resistance_distance(nx.path_graph(10), 0, 9))
    complete = qt.estimate_resources(num_vertices=10).parameters
    assert complete.total_weight == 2 * nx.complete_graph(10).number_of_edges()


def test_two_qubit_and_t_counts_are_those_of_the_real_decomposition():
    resources = qt.estimate_resources(one_edge(), 0.5, task="state")
    chosen = resources.parameters
    template = qt.FixedPointGeneration(
        one_edge(), chosen.calls, chosen.uses, chosen.boundary_weight
    )
    [tape], _ = qp.transforms.decompose(
        qp.tape.QuantumScript([template]),
        gate_set={"CNOT", "CZ", "GlobalPhase"},
        stopping_condition=lambda gate: len(gate.wires) <= 1,
    )
    assert resources.two_qubit_gates == sum(len(gate.wires) == 2 for gate in tape.operations)
    t_gates = sum(gate.name in ("T", "Adjoint(T)") for gate in tape.operations)
    assert 0 < t_gates <= resources.gate_counts.t_gates < resources.t_gates


def test_a_mean_is_one_run_over_the_proven_chance_of_arrival():
    resources = qt.estimate_resources(one_edge(), 0.4, method="chain")
    chosen = resources.parameters
    sizes = chosen.copies, chosen.calls, 0.4, chosen.boundary_weight
    one = qt.count_gates(qt.ChainEstimation(one_edge(), *sizes, offset=0.5))
    assert resources.queries["O_G"] == math.ceil(chosen.calls / chosen.arrival)
    assert resources.two_qubit_gates == math.ceil(one.two_qubit_gates / chosen.arrival)
    assert resources.gate_counts.depth == one.depth


@pytest.mark.parametrize(
    "options",
    [
        {"method": "chain"},
        {"method": "sampling"},
        {"task": "amplitude"},
        {"task": "state"},
        pytest.param({"task": "resistance"}, marks=pytest.mark.slow),
        {"task": "flatness", "gap": 1e-4},
    ],
    ids=str,
)
def test_every_plan_counts_at_any_size(options):
    small, large = (qt.estimate_resources(num_vertices=n, max_degree=4, **options) for n in SIZES)
    growth = large.queries["O_G"] / small.queries["O_G"]
    assert growth == pytest.approx(2**10 if "gap" in options else 2**20, rel=0.75)
    assert small.num_wires < large.num_wires < 120


@pytest.mark.slow
@pytest.mark.parametrize("calibration", ["tight", "paper"])
@pytest.mark.parametrize("method", ["transducer", "heralded"])
def test_reweighting_is_nearly_linear_in_n(method, calibration):
    options = {"method": method, "calibration": calibration, "reweight": "metropolis"}
    small, large = (qt.estimate_resources(num_vertices=2**e, **options) for e in (20, 30))
    assert 2**10 <= large.queries["O_G"] / small.queries["O_G"] <= 2**10 * 1.5**2
    assert large.num_wires <= 1.6 * small.num_wires


def test_the_fields_are_plain_data():
    resources = qt.estimate_resources(small_problem("path"))
    assert json.loads(json.dumps(dataclasses.asdict(resources)))["gates"] == resources.gates


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "at least num_vertices"),
        ({"problem": small_problem("path"), "dimension": 2}, "not both"),
        ({"num_vertices": 1}, "num_vertices must be"),
        ({"num_vertices": 9, "max_degree": 0}, "max_degree must be"),
        ({"num_vertices": 9, "resistance": -1}, "resistance must be"),
        ({"num_vertices": 9, "task": "phase"}, "task must be"),
        ({"num_vertices": 9, "task": "flatness"}, "gap must be"),
        ({"num_vertices": 9, "gap": 0.1}, "task='flatness' alone"),
        ({"num_vertices": 9, "task": "state", "method": "chain"}, "task='overlap' alone"),
    ],
)
def test_bad_numbers(arguments, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.estimate_resources(**arguments)
