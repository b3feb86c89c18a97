"""A folder for each feature of the window, with its widgets, its tools, its commands and its own state."""
