"""Breaks in the variance of a series."""
