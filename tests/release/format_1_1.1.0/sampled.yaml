data:
  spread: {formula: {wti: 1, brent: -1}, transform: asinh}
  wti: {file: crude.csv, column: wti}
  brent: {file: crude.csv, column: brent}
mean: {ar: 1}
variance: constant
distribution: t
estimation: {method: mcmc, draws: 400}
forecast: {horizon: 1, paths: 200}
