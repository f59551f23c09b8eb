"""Whether one model is better than another: in sample, after a search, and out of sample."""
