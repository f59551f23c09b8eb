description: The plainest model, a GARCH(1,1) of daily WTI returns in percent.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
