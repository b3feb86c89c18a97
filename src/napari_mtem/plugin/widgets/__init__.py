"""Thin views of the workspace, one job a file."""
