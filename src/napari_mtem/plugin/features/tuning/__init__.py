"""The method, its sliders and profiles, the scale and the spectra."""
