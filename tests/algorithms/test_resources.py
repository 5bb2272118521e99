import dataclasses
import json
from collections import Counter

import pytest

import qml_transport as qt
from qml_transport.circuits.template import Template
from qml_transport.templates.oracles import Oracle
from tests.cases import small_problem
from tests.templates.examples import gates_of, one_edge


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
    ],
)
def test_bad_numbers(arguments, message):
    with pytest.raises(qt.TransportError, match=message):
        qt.estimate_resources(**arguments)
