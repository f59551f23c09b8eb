"""Whether one model is better than another in sample, also after a search for band edges."""
