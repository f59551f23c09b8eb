"""Models whose regimes follow a hidden Markov chain."""
