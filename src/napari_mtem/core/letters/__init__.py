"""Lines and letters, which follow from the ink mask and from a transcription.

A U-Net sees only the ink and the sheet of one piece. For each bit of ink it gives the letter's class, the way to
that letter's centre and to the middle of its line, the way up, and how far off the size is.

1. Placing. It is tried on a window from each quarter turn, and the writing is laid level at 22 pixels a letter.
2. Lines are the ridges of the votes for a line's middle, joined across gaps.
3. Cutting. A line's ink is ordered by the centres that it votes for, so a mast that leans over the next letter
   stays with its own. Dynamic programming finds the likeliest cut, into the text's letters or into any. Ties and
   partings constrain it.
4. Pairing. Lines of text and of writing are paired in order, and either side may skip some. A text fits if it
   explains the ink much better than the same text does with every letter replaced.

It is trained on pages of nonsense in 2,600 generated hands, written as pen strokes, then worn, torn and given
fibres. Nearly half of its views are of real writing on 25 old plates, model-labelled from the passages that
`core/identifying` found there.
"""
