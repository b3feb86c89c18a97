"""A picture, and what is worked out about it before it is segmented: what lies where, its scale, its best band."""
