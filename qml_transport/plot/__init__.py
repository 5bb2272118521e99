"""Pictures. Each draws on ``ax``, or else in a new figure, and returns its axes.

Matplotlib is imported when the first one is drawn.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
