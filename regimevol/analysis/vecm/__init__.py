"""The vector error-correction model that a `prefilter` fits before the volatility model."""
