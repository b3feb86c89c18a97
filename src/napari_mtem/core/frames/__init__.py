"""What lies where in a full frame: the fragment, and the furniture around it."""
