"""A margin turns one series into residuals and variances, from a mean, a family, a density and a schedule.

Every engine is built on it: `observed` has one, `hidden` one per state, and `several` one per series.
"""
