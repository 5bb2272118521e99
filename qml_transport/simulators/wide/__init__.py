"""The walk for labels on many qubits, which are applied as gates and never formed as matrices."""
