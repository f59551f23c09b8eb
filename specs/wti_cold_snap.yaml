description: The risk of the next five trading days in mid-December, with and without a cold snap.
extends: wti_temperature.yaml
sample: {end: 2015-12-11}
forecast:
  horizon: 5
  scenarios:
    cold_snap: {values: [-4, -9, -11, -6, -1]}
    all_mild: {regimes: [2, 2, 2, 2, 2]}
