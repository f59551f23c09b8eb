"""One module per command, each with a function `command`. They import their workflow only when run."""
