"""Correcting the masks, the guided review, pieces, teaching and comparing."""
