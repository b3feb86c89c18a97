"""Finding where two pictures show the same fragment."""
