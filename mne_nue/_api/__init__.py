"""The public functions that take data."""
