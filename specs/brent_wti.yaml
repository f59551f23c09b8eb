description: >-
  Monthly returns of Brent and WTI, whose shocks may enter each other's variance. Their correlation differs from 2011
  on, when stocks built up at Cushing and the two prices parted.
data:
  brent: {file: ../data/crude_monthly.csv, column: brent, transform: log_return, scale: 100}
  wti: {file: ../data/crude_monthly.csv, column: wti, transform: log_return, scale: 100}
target: [brent, wti]
mean: {ar: 1}
variance: {kind: garch, spillovers: arch}
distribution: t
regimes: {kind: breaks, dates: [2011-01-01]}
switching: [correlation]
forecast:
  horizon: 6
  weights: {brent: 1, wti: -1}   # long Brent, short WTI
