"""The two stages, and the region that they work on."""
