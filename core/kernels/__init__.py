"""The two executors' machinery: one formula runs on NumPy, or is compiled by numba."""
