import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def pose_graphs():
    """The folder of public pose graphs, which the project cannot ship."""
    folder = os.environ.get("POSE_GRAPHS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set POSE_GRAPHS to a folder of public pose graphs")
    return Path(folder)
