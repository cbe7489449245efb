"""The regression search between groups of channels."""
