"""The adaptive method: one U-Net for an overview and one that reads, on any picture, then two cuts.

1. An overview. A small U-Net reads a thumbnail of the whole picture, and says where sheets and furniture lie. Only
   the whole tells blank paper from a blank mount. Three rules change what the networks say; each earns its place.
   - Chips. A small thing alone on bare stone is parchment, though from close by it passes for tissue.
   - Holes. A mount that is far brighter than any sheet shows through small holes.
   - Shadows. Beside a piece that is rougher than its mount, what is dark and smooth is a cast shadow.
2. The reading. A U-Net with five levels, 16 to 128 wide, gives each pixel two log-odds: sheet against background, and
   ink against the bare sheet. It runs in ONNX Runtime in 8-bit integers, in overlapping tiles, and only where a sheet
   may be. It sees grey, infrared and blue, or colour, each against the brightest and the darkest nearby, with local
   contrast and the overview's opinion. So neither the exposure nor a distant crop matters. The infrared on stone is
   read upside down too, and the two are averaged. The IAA's two raw bands go to a copy of the network that has been
   trained further on them alone, and tells a gap from ink by the blue.
3. Thresholds on those give M_P and M_I, and M_C where ink is in doubt.
4. Two cuts with log-odds as costs, and edges that are cheap where the last band changes. Stage 1 parts the fragment
   from the background; M_CC is the contour on it. Stage 2 parts ink from parchment, at half price within M_CC. Both
   are exact on up to four megapixels; a larger sheet, or a plate, is cut in overlapping tiles. Corrections to M_P
   and M_I are hard constraints.
5. Clean-up drops specks, whose size follows the scale.

The scale. The network reads best at 600 to 700 pixels an inch for scrolls, where a stroke is some 9 pixels wide. It
also says how far off a picture is, so it is tried on four windows, and the picture is resized to suit. Sharp fibres
can pass for small writing, so off the stone it is also tried at half that size, which is taken if it shows half as
much ink again. A scale that is known is used instead. A found one is never turned into millimetres, and resolution
tags are not read.

The bands. Of 8-bit bands on stone, the infrared is read alone. If the infrared shows much less ink than another
band, the clearest of those is read. What stays dark in the infrared is then another material, such as print, and is
divided out, unless that would take the writing with it.

Negatives. The overview also says whether a picture may be a negative. If it is then clearly surer of the inverted
picture, that is read instead, and a note says so. The window and the exports keep the picture as it is.

Faint writing. Off the stone, where the darkest marks in those windows are less than 30 % darker than the sheet,
their contrast is raised until they are 90 % darker, or until the sheet's noise reaches 13 %. Marks that do not
stand out of that noise are left alone.

The warning. From its own probabilities, the network works out the F1 that it expects of each mask. Under 0.75 for
the ink or 0.95 for the parchment, the result is marked as not to be trusted.
"""
