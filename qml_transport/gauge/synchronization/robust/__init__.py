"""Synchronization among outliers: which edges to believe, and how far the answer is determined."""
