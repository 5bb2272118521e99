import numpy as np
import pytest

from qml_transport import TransportError
from qml_transport.cli.states import parse_state

HALF = 0.5**0.5


@pytest.mark.parametrize(
    ("text", "vector"),
    [
        ("1", [0, 1]),
        ("|1>", [0, 1]),
        ("2", [0, 0, 1]),
        ("+", [HALF, HALF]),
        ("+", [0.5] * 4),
        ("\N{MINUS SIGN}", [HALF, -HALF]),
        ("0,1", [0, 1]),
        ("0,-i", [0, -1j]),
        ("[0.6, 0.8j]", [0.6, 0.8j]),
        ("[ 0.6 -0.8]", [0.6, -0.8]),
        ("(0.6, 0.8I)", [0.6, 0.8j]),
        ("(0.5+0.5j), (0.5 - 0.5j)", [0.5 + 0.5j, 0.5 - 0.5j]),
        ("0,6; 8e-1", [0.6, 0.8]),
        ("i", [1j]),
    ],
)
def test_spellings(text, vector):
    np.testing.assert_allclose(parse_state(text, len(vector), "--state"), vector)


def test_the_zero_state_needs_no_vector():
    assert parse_state("0", 2**100, "--state") is parse_state(None, 2, "--state") is None


@pytest.mark.parametrize(
    "text", ["", "2", "01", "-1", "0,0", "1,0,0", "1,", "nan,0", "1e999,0", "2**-0.5,2**-0.5"]
)
def test_refused(text):
    with pytest.raises(TransportError, match=r"--state .* is not a state of size 2"):
        parse_state(text, 2, "--state")


def test_text_is_not_run(tmp_path):
    with pytest.raises(TransportError):
        parse_state(f"[open({str(tmp_path / 'ran')!r}, 'w').write('1'), 0]", 2, "--state")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["1,i", "1e300,1e300i", "1e-320,1e-320i"])
def test_a_wrong_norm_is_refused_with_a_state_that_would_do(text):
    with pytest.raises(TransportError, match="has norm") as caught:
        parse_state(text, 2, "--state")
    offered = str(caught.value).split()[-1]
    np.testing.assert_allclose(parse_state(offered, 2, "--state"), [HALF, HALF * 1j])
