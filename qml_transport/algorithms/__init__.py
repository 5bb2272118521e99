"""Choosing parameters, running the circuits and decoding their samples."""
