"""From what the user passed to a checked request and its recording."""
