description: Two-state MS-GARCH with Haas's recursion and t shocks, on daily WTI returns.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
sample: {last: 2500}
distribution: t
regimes: {kind: markov, states: 2, recursion: haas}
