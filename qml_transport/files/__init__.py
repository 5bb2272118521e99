"""Readers and writers of graphs and gauges."""
