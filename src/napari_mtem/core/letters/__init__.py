"""Lines and letters, which follow from the ink mask and from a transcription."""
