"""The adaptive method: a small U-Net on the infrared band, and the blue one if there is one, then two cuts."""
