description: A book that is long oil and short gas. The oil prices are real, and the gas prices are simulated.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}          # dollars a barrel
  gas: {file: ../data/simulated_gas.csv, transform: log_return, scale: 100}
target: [wti, gas]
sample: {start: 2008-01-01, end: 2016-08-26}  # the last day with a gas price
correlation: dcc
distribution: t
positions: {wti: 200000, gas: -200000}
currency: USD
forecast:
  horizon: 10
  scenarios:
    oil_slump: {shock: {wti: -0.15}}
backtest: {last: 500, refit_every: 250}
