"""Each trial's share of each link, for a contrast of two conditions."""
