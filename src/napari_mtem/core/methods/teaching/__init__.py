"""What the user has taught: a small adjustment to the network's belief.

What is taught is an adjustment that is added to both log-odds before the thresholds, and is zero before the first
lesson. It is one hidden layer of 24 units. It sees the network's log-odds and their surroundings, and each band's
contrast with the bare sheet at a few blurs; more than twelve bands are averaged down. Equal lessons give an equal
adjustment.

It is fitted to the lessons, and to a sample of the whole picture that is held to the network's own reading.
Corrections lie on the worst errors, so they are no fair sample: the disputed pixels together may outweigh only a
share of the picture's ink, which grows with the number of separate marks. That share is least for the infrared on
stone, which the network knows from real pictures, and greatest for many bands, of which it reads only two. Where the
network did not look, as on furniture, nothing is adjusted. Marks that are all of one class teach nothing about
outlines, which they would only push, and count for little where they mostly agree with the network. On stone, an
adjustment never thins a stroke that it leaves standing.

Before any of that counts, the marks are dealt into two halves, and a fit to each half predicts the other. The measure
is the share of the cross-entropy on the marks that this saves, less whatever it adds on pixels that were accepted as
they stood. The sheet and the ink are judged apart. For the infrared on stone they must save 60 % and 20 %, with three
marks or more; elsewhere 15 % and anything at all, with two. On stone, marks that barely pass count for next to
nothing, and those that pass clearly for up to four times as much. These limits were chosen on the pictures of
benchmarks/teaching.py.

An adjustment from a like picture is the start of the fit, and what the sample is held to. It is first weakened
until it relabels little of the new picture: 1.5 % of its sheet or ink, and more only if the two are nearly twins.
"""
