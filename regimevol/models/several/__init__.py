"""Several series at once: asymmetric CCC with spillovers and observed regimes, and DCC."""
