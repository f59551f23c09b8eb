"""Many specs in one run: their jobs, the runner, what travels to a worker, and the summary."""
