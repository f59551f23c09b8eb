description: A Markov-switching AR(1) for daily WTI returns, with Chicago's temperature as a regressor.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
  temp: {file: ../data/chicago_temperature.csv}
sample: {end: 2016-08-26}  # the last trading day with a temperature
mean: {ar: 1, regressors: [temp]}
variance: constant
regimes: {kind: markov, states: 2}
switching: [mu, ar, omega]
