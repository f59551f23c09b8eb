description: WTI under the default model for forecasting, a mixture of GARCH and Beta-t-EGARCH with factors.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
variance: auto
positions: {wti: 100000}   # barrels
currency: USD
