description: APARCH with skewed shocks and an autoregressive mean.
extends: wti.yaml
mean: {ar: [1, 2]}
variance: aparch
distribution: skew_t
