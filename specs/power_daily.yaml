description: The daily mean of simulated day-ahead power prices, modelled in levels, and next month's average.
data:
  power:
    file: ../data/simulated_power.csv.gz
    resample: {every: day}
    transform: asinh
    price_limits: [-500, 4000]
calendar: DE
mean: {ar: [1, 2, 7], seasonal: [weekday, holiday, annual]}
variance: auto
forecast: {horizon: 14, delivery: next_month}
