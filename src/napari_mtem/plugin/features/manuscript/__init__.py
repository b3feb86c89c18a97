"""The table on which a manuscript's fragments are laid out together."""
