description: Searches for the temperature bands that suit WTI's volatility best, and asks whether they are noise.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
  temp: {file: ../data/chicago_temperature.csv}
sample: {end: 2016-08-26}
regimes: {kind: bands, by: temp, count: 3}  # `select` replaces the count; `fit` uses it
select:
  bands: {count: [2, 3, 4, 5], min_share: 0.1}
