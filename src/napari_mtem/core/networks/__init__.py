"""The U-Nets, and how a picture is turned into their input."""
