"""The step language, and all that is derived from a circuit written in it."""
