description: The first periodic example of Zakoïan's slides (2008). The intercept is 1 on five days, and 3 on two.
mean: zero
regimes: {kind: periodic, pattern: [1, 1, 1, 1, 1, 2, 2]}   # the slides' text gives no period
parameters:
  omega: [1, 3]
  alpha1: [0.1, 0.1]
  beta1: [0.3, 0.3]
simulate: {n: 200}
