"""The two simulators: the kernel on a state vector, and the walk's response."""
