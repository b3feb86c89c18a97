"""From files and folders to fragments."""
