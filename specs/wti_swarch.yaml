description: Włodarczyk and Zawada's SWARCH-L(3,2), with an AR(1) mean and t shocks, on daily WTI returns.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
sample: {last: 2500}
mean: {ar: 1}
variance: {kind: swarch, arch_lags: 2, leverage: true}
distribution: t
regimes: {kind: markov, states: 3}
