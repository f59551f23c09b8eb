# Chosen by `regimevol select`, rule: bic.
version: 1
name: observed-selected
data:
  wti:
    file: ../../crude.csv
    column: wti
    transform: log_return
    scale: 100.0
    outliers: {threshold: 3.5}
  brent: {file: ../../crude.csv, column: brent, lag: 1}
variance: {kind: constant, arch_lags: 0, garch_lags: 0}
regimes: {kind: bands, by: brent, count: 2}
switching: [g]
simulate: {n: 20}
forecast: {horizon: 1, paths: 200}
changepoint: {bootstrap: 19}
backtest: {last: 20}
