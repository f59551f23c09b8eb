# Chosen by `regimevol select`, rule: bic.
name: observed-selected
data:
  wti: {file: ../../crude.csv, column: wti, transform: log_return, scale: 100}
  brent: {file: ../../crude.csv, column: brent, lag: 1}
variance: {kind: auto, factors: [path, brent]}
distribution: {kind: normal}
positions: {wti: 1000}
currency: USD
checks: {max_move: 8, fail_on: [sample_shrank]}
simulate: {from: last, n: 1}
forecast:
  horizon: 1
  paths: 200
  scenarios:
    fall:
      shock: {wti: -0.2}
changepoint: {bootstrap: 19}
backtest: {last: 20}
