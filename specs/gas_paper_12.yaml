description: Regnard and Zakoïan (2009), model (12), with bands of temperature cut at 9 and 14 °C.
mean: zero
# Independent draws at the paper's frequencies stand in for its temperatures. At this order, the exponent and
# the moment conditions given the regimes depend on the frequencies alone.
regimes: {kind: random, probabilities: [0.35, 0.32, 0.33]}
parameters:
  omega: [0.0003, 0.0011, 0.0004]
  alpha1: [0.13, 0.37, 0.14]
  beta1: [0.8, 0.36, 0.76]
