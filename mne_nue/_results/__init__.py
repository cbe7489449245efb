"""From answers to a Connectivity, and back."""
