"""Models of format version 1, which read in the network's place. Nothing makes those now."""
