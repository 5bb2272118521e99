import io

import pytest
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    """Axes that must also render, since Matplotlib does most of its checking only then."""
    figure = Figure(layout="constrained")
    yield figure.add_subplot()
    figure.savefig(io.BytesIO(), dpi=30)
