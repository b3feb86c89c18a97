"""One fragment's masks with the user's corrections, and a folder of such work. Nothing here needs a display."""
