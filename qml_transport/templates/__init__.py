"""The circuits that the paper or the manual names."""
