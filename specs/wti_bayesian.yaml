description: The last 1,000 WTI returns, with forecasts that carry the uncertainty of the parameters.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
sample: {last: 1000}
distribution: t
estimation: {method: mcmc}
