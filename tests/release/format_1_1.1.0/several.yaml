data:
  wti: {file: crude.csv, column: wti, transform: log_return, scale: 100}
  brent: {file: crude.csv, column: brent, transform: log_return, scale: 100}
target: [wti, brent]
correlation: adcc
copula: t
margins: {brent: {variance: figarch, distribution: nig}}
positions: {wti: 1000, brent: -1000}
estimation: {starts: 1}
forecast: {horizon: 1, paths: 200}
