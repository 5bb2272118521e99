import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pennylane as qp
import pytest

import qml_transport as qt
from tests.cases import BOUNDARY_WEIGHT, EXPECTED, small_problem


def estimation():
    return qt.OverlapEstimation(small_problem("path"), 4, 32, BOUNDARY_WEIGHT)


def run(operators, measurements, device="transport.qubit", shots=None, **options):
    tape = qp.tape.QuantumScript(operators, measurements, shots)
    return qp.execute([tape], qp.device(device, **options))[0]


def test_seeded_samples_and_counts_follow_the_distribution():
    template = estimation()
    wires = template.registers["estimate"]
    measurements = [qp.sample(wires=wires), qp.counts(wires=wires), qp.probs(wires)]
    samples, counts, frequencies = run([template], measurements, shots=20_000, seed=1)
    assert samples.shape == (20_000, 2)
    assert counts["10"] == np.all(samples == [1, 0], axis=1).sum()
    np.testing.assert_allclose(frequencies[[0, 2]], EXPECTED["path"][2::2], rtol=0, atol=0.015)
    np.testing.assert_array_equal(run([template], measurements, shots=20_000, seed=1)[0], samples)
    assert not np.array_equal(run([template], measurements, shots=20_000, seed=2)[0], samples)


def test_runs_far_beyond_a_state_vector():
    problem = qt.examples.karate()
    template = qt.OverlapEstimation(problem, 64, 2**30)
    assert len(template.wires) > 55
    z = np.argmax(run([template], [qp.probs(template.registers["estimate"])]))
    assert abs(np.sin(np.pi * z / 64) ** 2 - problem.classical_overlap()) < np.pi / 64


@pytest.mark.parametrize(
    "circuit",
    [
        lambda op, r: ([op], [qp.probs(r["estimate"][::-1])]),
        lambda op, r: ([op], [qp.expval(qp.Z(r["estimate"][0])), qp.var(qp.Z(r["estimate"][1]))]),
        lambda op, r: ([op], [qp.expval(qp.X(r["estimate"][0]))]),
        lambda op, r: ([op], [qp.probs(r["clock"] + r["estimate"])]),
        lambda op, r: ([op], [qp.probs()]),
        lambda op, r: ([op], [qp.density_matrix(r["estimate"])]),
        lambda op, r: ([qp.X(r["estimate"][1]), op], [qp.probs(r["estimate"])]),
        lambda op, r: ([op, qp.H(r["estimate"][1])], [qp.probs(r["estimate"])]),
        lambda op, r: ([op.adjoint()], [qp.probs(r["estimate"])]),
    ],
)
def test_any_circuit_gives_what_default_qubit_gives(circuit):
    template = qt.OverlapEstimation(small_problem("frustrated triangle"), 4, 4)
    parts = circuit(template, template.registers)
    expected = run(*parts, device="default.qubit")
    np.testing.assert_allclose(run(*parts), expected, rtol=0, atol=1e-12)


def test_a_heralded_state_can_be_used_further():
    test = qt.ConnectivityTest(small_problem("frustrated triangle"), 8)
    [herald], [internal] = test.registers["herald"], test.registers["internal"]
    parts = [test, qp.CNOT([internal, "copy"])], [qp.density_matrix([herald, internal, "copy"])]
    np.testing.assert_allclose(run(*parts), run(*parts, device="default.qubit"), rtol=0, atol=1e-12)


def test_wires_of_the_device():
    labels = list("abcdefghijklmnop")
    template = qt.OverlapEstimation(small_problem("path"), 4, 32, BOUNDARY_WEIGHT, [*labels, 0])
    result = run([template], [qp.probs(template.registers["estimate"])], wires=template.wires)
    assert result[0] == pytest.approx(EXPECTED["path"][2], abs=1e-11)


def test_a_state_vector_that_cannot_fit_is_refused():
    template = qt.OverlapEstimation(qt.examples.karate(), 64, 2**20)
    with pytest.raises(qt.TooLargeError, match=r"48 wires and needs .* wires would fit"):
        run([template], [qp.probs(template.registers["clock"])])


@pytest.mark.parametrize("tolerance", [-1, 1, "tight", float("nan")])
def test_bad_tolerance(tolerance):
    with pytest.raises(qt.TransportError, match="tolerance must be"):
        qp.device("transport.qubit", tolerance=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("shots", ["None", "10000"])
def test_passes_the_device_suite_of_pennylane(shots, tmp_path, monkeypatch):
    for plugin in ("flaky", "pytest_benchmark", "pytest_mock"):
        pytest.importorskip(plugin)
    # The command runs the first pytest on the path.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    options = ["--device=transport.qubit", f"--shots={shots}", "--device-kwargs", "seed=0"]
    command = ["pl-device-test", *options, "--benchmark-disable"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout[-5000:] + result.stderr
    assert int(re.search(r"(\d+) passed", result.stdout)[1]) > 300


@pytest.mark.parametrize(
    "circuit",
    [
        lambda p: (op := qt.OverlapEstimation(p, 8, 2**16), qp.probs(op.registers["estimate"])),
        lambda p: (op := qt.StateGeneration(p, 2**19), qp.probs(op.registers["vertex"])),
        lambda p: (op := qt.StateGeneration(p, 2**19), qp.probs(op=qp.X(op.registers["internal"]))),
    ],
)
def test_the_tolerance_bounds_what_extrapolation_costs(circuit):
    template, measurement = circuit(qt.examples.karate())
    every_call, default, loose = (
        run([template], [measurement], **options)
        for options in ({"tolerance": 0}, {}, {"tolerance": 0.05})
    )
    assert np.abs(default - every_call).sum() / 2 <= 1e-5
    # A device that ignored its tolerance would give the same result each time.
    assert 1e-10 < np.abs(loose - every_call).sum() / 2 <= 0.05


def test_a_tracker_records_the_circuit_as_given():
    template, records = estimation(), []
    tape = qp.tape.QuantumScript([template], [qp.probs(template.registers["estimate"])], shots=10)
    for name in ("transport.qubit", "default.qubit"):
        with qp.Tracker(device := qp.device(name)) as tracker:
            qp.execute([tape, tape], device)
        records.append((tracker.history["resources"], {**tracker.totals, "results": None}))
    assert records[0] == records[1]
    assert records[0][0][0].gate_types == {"OverlapEstimation": 1}


class Flipped(qt.ConnectivityTest):
    def circuit(self):
        return [super().circuit(), qp.X(self.registers["herald"])]


class Elsewhere(qt.HeraldedTransport):
    def at(self, terminal):
        return super().at(1 - terminal)


class Renamed(qt.ConnectivityTest):
    symbol = "mine"

    def arrival(self):
        return qp.probs(self.registers["herald"])


@pytest.mark.parametrize("measure", [qp.probs, qp.density_matrix])
@pytest.mark.parametrize("kind", [Flipped, Elsewhere])
def test_a_subclass_runs_its_own_circuit(kind, measure):
    own, base = (each(small_problem("path"), 8) for each in (kind, qt.ConnectivityTest))
    measurements = [measure(own.registers["herald"])]
    expected = run([own], measurements, device="default.qubit")
    assert not np.allclose(expected, run([base], measurements))
    np.testing.assert_allclose(run([own], measurements), expected, rtol=0, atol=1e-12)


def test_a_subclass_with_the_same_circuit_keeps_the_fast_path():
    test = Renamed(qt.examples.karate(), 2**30)
    assert run([test], [test.arrival()])[1] > 0.999


def test_a_subclass_cannot_override_what_is_derived():
    with pytest.raises(qt.TransportError, match=r"Override circuit\(\) instead"):
        type("Own", (qt.ConnectivityTest,), {"decomposition": lambda self: []})


def test_a_problem_with_an_oracle_of_its_own_runs_that_oracle():
    class Twisted(qt.TransportProblem):
        def graph_circuit(self, registers):
            return [super().graph_circuit(registers), qp.Z(registers["internal"])]

    plain = small_problem("path")
    twisted = Twisted(plain.graph, 0, 2, *plain.states)
    expected = qt.heralded_overlap(twisted, 8)
    assert abs(expected - qt.heralded_overlap(plain, 8)) > 0.01
    assert qt.heralded_overlap(twisted, 8, device="transport.qubit") == pytest.approx(expected)


def test_outcomes_of_too_many_wires_are_refused(monkeypatch):
    ends = np.zeros(2**11, dtype=int), 1 + np.arange(2**11)
    star = qt.ConnectionGraph.from_arrays(*ends, np.ones((2**11, 1, 1)))
    template = qt.ConnectivityTest(qt.TransportProblem(star, 0, 1), 2)
    wires = template.registers["vertex"] + template.registers["index"]
    monkeypatch.setattr("qml_transport.checks.memory_limit", lambda: 2**27)
    with pytest.raises(qt.TooLargeError, match="Measure fewer wires"):
        qp.device("transport.qubit").execute(qp.tape.QuantumScript([template], [qp.probs(wires)]))


def test_a_gradient_that_needs_a_state_vector_names_the_templates_that_do_not():
    @qp.qnode(qp.device("transport.qubit"))
    def circuit(angle):
        problem = qt.TransportProblem(qt.examples.karate().graph, 0, 33, qp.RY(angle, 0))
        return qp.probs(qt.AmplitudeTest(problem, 2**40).registers["test"])

    with pytest.raises(qt.TooLargeError, match="Under grad, jit or vmap, only the transport"):
        qp.jacobian(circuit)(qp.numpy.array(0.3))
