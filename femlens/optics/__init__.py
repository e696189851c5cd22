"""Geometric optics: feed patterns, targets and the synthesis of the index profile."""
