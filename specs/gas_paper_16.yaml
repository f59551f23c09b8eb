description: Regnard and Zakoïan (2009), model (16), with bands cut at 3.2, 9, 14 and 18.5 °C.
mean: zero
# Independent draws at the paper's frequencies stand in for its temperatures. At this order, the exponent and
# the moment conditions given the regimes depend on the frequencies alone.
regimes: {kind: random, probabilities: [0.06, 0.29, 0.32, 0.28, 0.05]}
parameters:
  omega: [0.0036, 0.0007, 0.0004, 0.0004, 0]
  alpha1: [0.38, 0.04, 0.3, 0.2, 0]
  beta1: [0.47, 0.68, 0.62, 0.72, 0.9]
