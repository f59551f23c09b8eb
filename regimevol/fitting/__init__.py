"""From a spec or a stored fit to a fitted model."""
