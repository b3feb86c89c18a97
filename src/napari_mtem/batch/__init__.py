"""Many fragments, on Dask."""
