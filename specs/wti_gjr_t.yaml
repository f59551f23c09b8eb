description: Leverage and heavy tails, with a scale for each weekday.
extends: wti.yaml
variance: gjr
distribution: t
regimes: {kind: calendar, by: weekday}
switching: [g]
