"""From the bytes of a data file to dated columns of numbers."""
