"""The demos of wide labels find what they say that they find."""

import numpy as np


def test_the_echo_matches_the_direct_simulation(run_demo):
    found = run_demo("spin_chain")
    np.testing.assert_allclose(found["estimates"], found["echoes"], rtol=0, atol=0.02)
    assert np.ptp(found["echoes"]) > 0.04
    assert "not flat: the labels around" in found["refusal"]


def test_both_routes_learn_the_target(run_demo, size):
    for curve in run_demo("wide_training").values():
        assert curve[-1] > (0.85 if size == "full" else curve[0] + 0.1)
