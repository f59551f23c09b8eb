extends: observed.yaml
regimes: markov
variance: constant
switching: [mu, omega]
