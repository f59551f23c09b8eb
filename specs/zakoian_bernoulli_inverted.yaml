description: >-
  The right panel of Figure 1 of Zakoïan (2010). The regimes and shocks are drawn as in zakoian_bernoulli.yaml, and the
  two regimes have swapped their coefficients, so the series move together on one day in five.
target: [first, second]
mean: zero
variance: {kind: gjr, garch_lags: 0, spillovers: arch}
regimes: {kind: random, probabilities: [0.8, 0.2]}   # the paper's states 0 and 1
parameters:
  omega: [1, 1]
  alpha_pos1:
    - [[0.3, 0.1], [0, 0.3]]
    - [[0.1, 0.2], [0, 0.1]]
  alpha_neg1:
    - [[0.3, 0.1], [0, 0.3]]
    - [[0.5, 0.2], [0, 0.5]]
  rho.first.second: [-0.1, 0.9]
simulate: {n: 100}
