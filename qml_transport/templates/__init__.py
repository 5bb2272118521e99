"""The circuits of the paper, as PennyLane operations."""
