"""The algorithms in plain NumPy, to be read beside the paper. They define what every back end returns."""
