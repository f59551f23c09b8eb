description: Daily WTI returns in percent, with three hidden states of their own mean and variance.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
variance: constant
regimes: {kind: markov, states: 3}
switching: [mu, omega]
