"""Which passage of a library of texts some writing is.

1. Runs. Each line is parted at its holes into runs of letters. A letter is the network's belief in every character,
   and the gap before it says how likely it is to begin a word.
2. Scanning. Each run is aligned with every place of the library. Scores are log-odds against chance. An extra vav or
   yod costs little, since the scrolls spell more fully. A run that suits many places is a common phrase, and counts
   for that much less.
3. Shortlisting. The runs are chained in their order, with lines of any usual length between them.
4. Chaining. On the shortlist they are chained again, either with lines that are all about equally long, or along an
   edition's own lines. The result, less the logarithm of the library's size, is the passage's evidence.
5. Wording. The passage is written out line by line, and each letter is held against the ink.

`benchmarks/identifying.py` measures how much evidence texts get that cannot be right.
"""
