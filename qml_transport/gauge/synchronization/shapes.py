"""Choosing the linear algebra that suits each component."""

import numpy as np

from qml_transport.gauge.synchronization.factorised import FactorisedObjective
from qml_transport.gauge.synchronization.linear import fills_in
from qml_transport.gauge.synchronization.multilevel import MultilevelObjective
from qml_transport.gauge.synchronization.objective import Objective
from qml_transport.gauge.synchronization.task import Task


def objectives(task: Task, chosen: np.ndarray) -> list[Objective]:
    """Share the ``chosen`` components between at most two objectives."""
    wide = fills_in(task.topology, task.group.size)[chosen]
    shares = (FactorisedObjective, chosen[~wide]), (MultilevelObjective, chosen[wide])
    return [kind(task, share) for kind, share in shares if share.size]
