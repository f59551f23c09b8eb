description: Daily WTI returns in percent, with GARCH coefficients that follow Chicago's temperature.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
  temp: {file: ../data/chicago_temperature.csv}
sample: {end: 2016-08-26}  # the last trading day with a temperature
regimes: {kind: bands, by: temp, edges: [0, 10]}
