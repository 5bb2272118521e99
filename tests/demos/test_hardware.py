import pytest


def test_noise_biases_the_sampling_method(run_demo):
    pytest.importorskip("pennylane_qiskit")
    found = run_demo("hardware")
    low, high = found["intervals"][0]
    assert low < 0.9 < high < low + 0.04
    assert found["intervals"][-1][1] < 0.8
    assert found["overlaps"].tolist() == sorted(found["overlaps"], reverse=True)
    assert 0.1 < found["arrival"][0] < 0.5
    assert abs(found["arrival"][-1] - found["arrival"][0]) > 0.02
