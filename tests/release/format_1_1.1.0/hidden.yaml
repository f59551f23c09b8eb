extends: observed.yaml
variance: constant
regimes: {kind: markov, transition_by: brent}
