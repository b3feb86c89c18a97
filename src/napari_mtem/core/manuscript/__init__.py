"""Fragments laid out together. Lengths are in millimetres, and points are (down, right).

1. `cut_out.py` has what is known of one fragment, and `layout.py` where the fragments lie.
2. `hand.py` fits the width of each of the scribe's letters, and `columns.py` ties a running text to the ink.
3. `overlaps.py` finds the text that two columns share, and `relations.py` says how they must then lie.
4. `arranging.py` follows those relations, `checking.py` says where a layout departs from them, and `restoring.py`
   draws what is lost.
"""
