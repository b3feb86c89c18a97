"""The plain values that everything else is made of: bands, settings, masks, regions, errors."""
