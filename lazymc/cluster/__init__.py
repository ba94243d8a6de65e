"""One exact search over the workers of a Dask cluster. `search.py` says how it goes."""
