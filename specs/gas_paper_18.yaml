description: Regnard and Zakoïan (2009), model (18), where regime 1 is both below 3.2 and above 18.5 °C.
mean: zero
# Independent draws at the paper's frequencies stand in for its temperatures. At this order, the exponent and
# the moment conditions given the regimes depend on the frequencies alone.
regimes: {kind: random, probabilities: [0.11, 0.29, 0.32, 0.28]}
parameters:
  omega: [0.0026, 0.0004, 0.0011, 0.0004]
  alpha1: [0.34, 0.08, 0.38, 0.08]
  beta1: [0.41, 0.75, 0.35, 0.75]
