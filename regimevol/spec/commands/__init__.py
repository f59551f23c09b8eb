"""Each command's own block of the spec."""
