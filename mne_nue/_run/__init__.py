"""From segments and a function to its answers."""
