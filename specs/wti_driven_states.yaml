description: A calm and a turbulent state of WTI, whose chances follow Chicago's temperature.
extends: wti_temperature.yaml
variance: constant
regimes: {kind: markov, transition_by: temp}
