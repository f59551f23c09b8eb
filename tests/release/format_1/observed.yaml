version: 1
data:
  wti: {file: crude.csv, column: wti, transform: log_return, scale: 100, outliers: {threshold: 3.5}}
  brent: {file: crude.csv, column: brent, lag: 1}
regimes: {kind: bands, by: brent, count: 2}
switching: [g]
forecast: {horizon: 1, paths: 200}
simulate: {n: 20}
changepoint: {bootstrap: 19}
select: {candidates: {variance: [constant, garch]}}
backtest: {last: 20}
