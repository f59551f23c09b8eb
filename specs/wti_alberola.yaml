description: Alberola's model search on WTI. Of the models whose parameters are all significant, the likeliest wins.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
sample: {start: 2002-01-03, end: 2008-12-31}
mean: zero
estimation: {covariance: opg}  # with the default, robust errors, fewer parameters are significant
select:
  rule: significant
  candidates:
    variance: [garch, gjr, aparch, parch, taylor_schwert, tarch, qgarch]
