description: Daily WTI returns in percent under one GARCH(1,1), on the days that have a Chicago temperature.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
sample: {start: 2001-01-22, end: 2016-08-26}
