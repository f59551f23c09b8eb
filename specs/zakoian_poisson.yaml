description: >-
  Table 2 of Zakoïan (2010), as its text describes it: no series enters the other's variance. Regimes 4 and 5 have
  ARCH coefficients of 1.5 and 2, but are too rare to make the process explode.
target: [first, second]
mean: zero
variance: {kind: garch, garch_lags: 0}
regimes:
  kind: random
  # A Poisson count with mean 0.7: 0, 1, 2, 3, and 4 or more.
  probabilities: [0.4965853, 0.34760971, 0.1216634, 0.02838813, 0.00575346]
parameters:
  omega: [1, 1]
  alpha1.first.first: [0.1, 0.3, 0.9, 1.5, 2]
  alpha1.second.second: [0.1, 0.3, 0.9, 1.5, 2]
  rho.first.second: [0.1, 0.3, 0.5, 0.9, 0.95]
simulate: {n: 100}
