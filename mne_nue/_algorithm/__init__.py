"""Non-uniform embedding on NumPy arrays. This layer knows nothing of MNE."""
