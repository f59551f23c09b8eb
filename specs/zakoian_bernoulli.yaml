description: >-
  Table 1 of Zakoïan (2010). In regime 1, drawn on four days in five, the two series move together and a series'
  own falls count five times as much as its rises. In regime 2 they are nearly uncorrelated, and signs do not matter.
target: [first, second]
mean: zero
variance: {kind: gjr, garch_lags: 0, spillovers: arch}
regimes: {kind: random, probabilities: [0.8, 0.2]}   # the paper's states 1 and 0
parameters:
  omega: [1, 1]
  alpha_pos1:
    - [[0.1, 0.2], [0, 0.1]]
    - [[0.3, 0.1], [0, 0.3]]
  alpha_neg1:
    - [[0.5, 0.2], [0, 0.5]]
    - [[0.3, 0.1], [0, 0.3]]
  rho.first.second: [0.9, -0.1]
simulate: {n: 100}
