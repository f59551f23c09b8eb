description: One model for each of the monthly Brent and WTI prices.
data:
  price: {file: ../data/crude_monthly.csv, transform: log_return, scale: 100}
for_each: {series: price, columns: all}
checks: {stable: true, max_shift: 3}
