data:
  wti: {file: crude.csv, column: wti, transform: log_return, scale: 100}
  brent: {file: crude.csv, column: brent, lag: 1}
variance: {kind: auto, factors: [path, brent]}
positions: {wti: 1000}
currency: USD
checks: {max_move: 8, fail_on: [sample_shrank]}
forecast: {horizon: 1, paths: 200, scenarios: {fall: {shock: {wti: -0.2}}}}
simulate: {n: 1, from: last}
changepoint: {bootstrap: 19}
select: {candidates: {distribution: [normal, t]}}
backtest: {last: 20}
