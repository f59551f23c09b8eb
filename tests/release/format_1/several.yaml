data:
  wti: {file: crude.csv, column: wti, transform: log_return, scale: 100}
  brent: {file: crude.csv, column: brent, transform: log_return, scale: 100}
target: [wti, brent]
correlation: dcc
forecast: {horizon: 1, paths: 200}
