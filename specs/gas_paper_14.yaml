description: Regnard and Zakoïan (2009), model (14), with bands cut at 6, 9, 14 and 16 °C.
mean: zero
# Independent draws at the paper's frequencies stand in for its temperatures. At this order, the exponent and
# the moment conditions given the regimes depend on the frequencies alone.
regimes: {kind: random, probabilities: [0.16, 0.19, 0.32, 0.15, 0.18]}
parameters:
  omega: [0.0008, 0.001, 0.0015, 0.0007, 0.0003]
  alpha1: [0.15, 0, 0.46, 0.32, 0.04]
  beta1: [0.8, 0.8, 0.21, 0.62, 0.81]
