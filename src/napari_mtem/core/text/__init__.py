"""An edition's text, parsed once. Everything else reads a `Text`, and never the string.

`notation.py` reads the signs of one line, `numbers.py` finds the lines' numbers, and `parsing.py` makes the columns.
"""
