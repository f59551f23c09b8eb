description: Monthly Brent and WTI, each with tails of its own, joined by a t copula.
data:
  brent: {file: ../data/crude_monthly.csv, column: brent, transform: log_return, scale: 100}
  wti: {file: ../data/crude_monthly.csv, column: wti, transform: log_return, scale: 100}
target: [brent, wti]
correlation: dcc
copula: t
distribution: t
margins: {wti: {variance: gjr}}
