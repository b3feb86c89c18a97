"""The learned method: a small network fitted on the spot to the user's strokes, on all bands."""
