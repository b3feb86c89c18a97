"""The transcription, its letters and lines, the script chart, and which way is up."""
