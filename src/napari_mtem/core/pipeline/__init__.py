"""Runs a method on bands and corrections, and says what may be wrong with the result."""
