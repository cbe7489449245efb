"""Numba kernels. They know contiguous arrays and numbers, and nothing above."""
