extends: wti_ms_garch.yaml
description: Two-state MS-GARCH with Klaassen's recursion and t shocks, on daily WTI returns.
regimes: {kind: markov, recursion: klaassen}
