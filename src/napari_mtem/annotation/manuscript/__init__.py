"""A manuscript's table together with its fragments' work and its own file."""
