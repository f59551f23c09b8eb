description: >-
  The whole of Regnard and Zakoïan's gas study: a VECM of gas, oil and temperature, then a GARCH of the gas residual
  whose coefficients follow the temperature. The gas prices are simulated from their estimates.
data:
  gas: {file: ../data/simulated_gas.csv, transform: log}
  oil: {file: ../data/wti.csv, transform: log, lag: 91d}  # Brent in the paper
  temp: {file: ../data/chicago_temperature.csv}
# The paper's rank. The trace test finds more, since 15 years of temperatures are stationary, and a warning says so.
prefilter: {kind: vecm, series: [gas, oil, temp], lags: 8, rank: 1, constant: unrestricted, prune: 0.05}
mean: zero
regimes: {kind: bands, by: temp, edges: [9, 14]}
estimation: {covariance: kurtosis}
describe:
  delay: {series: oil, days: [0, 182]}
forecast:
  horizon: 5
  scenarios:
    cool: {values: [12, 8, 6, 6, 8]}
    hot: {values: [28, 30, 31, 31, 29]}
