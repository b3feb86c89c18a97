"""Other photographs of the open fragment."""
