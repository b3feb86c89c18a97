"""Scores against ground truth, the paper's experiments, and the report."""
