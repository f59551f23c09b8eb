"""Speed and memory, as ratios to peers in the same run. Each module but `harness` has a function `rows`."""
