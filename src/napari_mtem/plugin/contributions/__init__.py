"""What napari.yaml names: the reader, the writers, the sample and the docks."""
