data:
  wti: {file: crude.csv, column: wti, transform: log}
  brent: {file: crude.csv, column: brent, transform: log}
prefilter: {kind: vecm, series: [wti, brent], lags: 1, rank: 1}
mean: zero
forecast: {horizon: 1, paths: 200}
