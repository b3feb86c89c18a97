"""The separate pieces of parchment in a picture, and their numbers."""
