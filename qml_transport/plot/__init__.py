"""Pictures. Each draws on ``ax``, or else in a new figure, and returns its axes.

Matplotlib is imported when the first one is drawn.
"""

from qml_transport.plot.estimates import distribution
from qml_transport.plot.fits import convergence, residuals
from qml_transport.plot.walks import flow, walker

__all__ = ["convergence", "distribution", "flow", "residuals", "walker"]
