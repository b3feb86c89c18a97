"""Exports, figures and measurements."""
