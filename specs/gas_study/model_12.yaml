extends: model_10.yaml
description: Regnard and Zakoïan's model (12), with three bands, on simulated gas prices.
regimes: {kind: bands, by: temp, edges: [9, 14]}
