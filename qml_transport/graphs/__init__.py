"""Connection graphs, transport problems and their classical properties."""
