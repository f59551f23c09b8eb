extends: wti_ms_garch.yaml
description: Two-state MS-GARCH with Gray's recursion and t shocks, on daily WTI returns.
regimes: {kind: markov, recursion: gray}
