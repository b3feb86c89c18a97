"""What the user has taught: a small adjustment to the network's belief."""
