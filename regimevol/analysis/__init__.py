"""Tests and calculations on data and fitted models."""
