"""The demos of gauges recover what they plant."""

import pytest


def test_learning(run_demo):
    errors = run_demo("learning")
    assert errors[None] < 1e-6
    assert errors[1000] < 0.1


def test_synchronization(run_demo):
    found = run_demo("synchronization")
    assert found["overlap"] == pytest.approx(found["truth"], abs=0.1)
    assert found["costs"][0] == pytest.approx(found["costs"][1], rel=1e-5)
