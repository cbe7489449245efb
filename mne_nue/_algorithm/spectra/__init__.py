"""From a network's regressions to each link's transfer entropy over frequency."""
