description: EGARCH with the temperature as a regressor in the variance, in place of regimes.
extends: wti_temperature.yaml
regimes: null
mean: {in_mean: volatility}
variance: {kind: egarch, regressors: [temp]}
distribution: ged
