description: >-
  Table 3 of Zakoïan (2010). In regime 1 a fall of the first series raises both variances, and the shocks are
  strongly correlated. In regime 2 each series is on its own. The regimes alternate.
target: [first, second]
mean: zero
variance: {kind: gjr, garch_lags: 0, spillovers: arch}
regimes: {kind: periodic, pattern: [1, 2]}   # the paper's states 1 and 0
parameters:
  omega: [1, 1]
  alpha_pos1:
    - [[0.1, 0.1], [0.1, 0.1]]
    - [[0.1, 0], [0, 0.6]]
  alpha_neg1:
    - [[0.6, 0.1], [0.6, 0.1]]
    - [[0.1, 0], [0, 0.6]]
  correlation:
    - [[1, 0.8], [0.8, 1]]
    - [[1, 0], [0, 1]]
simulate: {n: 100}
