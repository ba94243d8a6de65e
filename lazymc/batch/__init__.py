"""Many checks at once: a file of jobs, run on local processes or on a Dask cluster."""
