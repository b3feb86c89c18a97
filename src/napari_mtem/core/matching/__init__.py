"""Finding where two pictures show the same fragment.

Both pictures are brought to 400 pixels an inch, with their local contrast evened out and the ground made flat.

1. By writing. SIFT keypoints are paired, and the turn, scale and shift that most pairs agree with is taken. Under
   30 pairs could be one word that the scribe wrote twice, so the two pictures must then correlate too.
2. By outline, as it is and mirrored. Each start is moved to the nearest points of the other outline again and
   again. It is sure if two thirds of the smaller outline lie within 0.8 % of its size, and much closer than on its
   own mirror image.
3. Bending. Smoothed optical flow, or for an outline the smoothed way to the other edge, follows the skin's warping.
"""
