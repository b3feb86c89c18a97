"""Makes the network that the package ships. Run `python -m training --help`."""
