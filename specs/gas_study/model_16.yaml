extends: model_10.yaml
description: Regnard and Zakoïan's model (16), with the extreme temperatures in bands of their own, on simulated gas prices.
regimes: {kind: bands, by: temp, edges: [3.2, 9, 14, 18.5]}
