"""The adaptive method: local, exposure-free measurements, a small fitted network, then two cuts."""
