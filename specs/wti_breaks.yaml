description: >-
  Alberola's steps on WTI: find the break in the variance, then fit his APARCH on each side of it.
data:
  wti: {file: ../data/wti.csv, transform: log_return, scale: 100}
sample: {start: 2012-01-01, end: 2016-12-31}
mean: zero
variance: aparch
changepoint:
  test: kappa2  # his own is inclan_tiao, which heavy tails mislead
  refit: true
