description: The example of Zakoïan's slides (2008) whose regimes are a Markov chain that is observed.
mean: zero
regimes: {kind: random, transition: [[0.95, 0.05], [0.05, 0.95]]}
parameters:
  omega: [1, 3]
  alpha1: [0.1, 0.3]
  beta1: [0.3, 0.1]
simulate: {n: 500}
