"""The open fragments and their saving, and what every feature is built from. It knows no feature."""
