"""Workers for independent tasks: local processes, or a Dask cluster."""
