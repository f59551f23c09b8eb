extends: model_10.yaml
description: Regnard and Zakoïan's model (14), with five bands, on simulated gas prices.
regimes: {kind: bands, by: temp, edges: [6, 9, 14, 16]}
