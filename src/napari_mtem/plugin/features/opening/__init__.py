"""Opening files and folders, stepping through them, and batches."""
