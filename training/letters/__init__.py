"""Training the network that finds letters in an ink mask."""
