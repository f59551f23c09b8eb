description: Regnard and Zakoïan (2009), model (9), an ARCH(1) whose intercept follows a Markov chain.
mean: zero
variance: {kind: garch, garch_lags: 0}
regimes: {kind: random, transition: [[0.5, 0.5], [0.5, 0.5]]}
parameters:
  omega: [1, 3]
  alpha1: [0.1, 0.1]
stability: {asymptotic_covariance: true}
