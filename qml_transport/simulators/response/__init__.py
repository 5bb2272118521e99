"""The converted transducers, simulated through the walk's response at its boundary edges."""
