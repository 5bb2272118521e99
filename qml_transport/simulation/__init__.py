"""Exact simulation of the templates without their gates."""
