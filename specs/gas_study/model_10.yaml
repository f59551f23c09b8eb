extends: ../gas_pipeline.yaml
description: Regnard and Zakoïan's model (10), one GARCH, on simulated gas prices.
regimes: null
forecast: null
