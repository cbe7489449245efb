"""From a request to segments, and the cautions about its data."""
