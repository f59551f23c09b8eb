"""Forecasts: the steps' dates, scenarios, and the distribution of what comes."""
