"""MTEM as published, with the profiles that turn percentiles into its limits."""
