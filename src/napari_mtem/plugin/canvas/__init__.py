"""The only code that knows napari's layers, camera, coordinates, keys and private methods."""
