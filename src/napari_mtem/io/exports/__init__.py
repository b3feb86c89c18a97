"""The final masks in the forms that other programs take."""
