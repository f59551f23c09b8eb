extends: model_10.yaml
description: Regnard and Zakoïan's model (18), with both extremes in one regime, on simulated gas prices.
regimes: {kind: bands, by: temp, edges: [3.2, 9, 14, 18.5], groups: [1, 2, 3, 4, 1]}
