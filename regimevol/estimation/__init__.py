"""The optimiser, the search over starts, and covariances. Nothing here knows a model by name."""
