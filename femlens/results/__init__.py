"""Patterns and S-parameters, their metrics, and their files."""
