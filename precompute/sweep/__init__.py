"""From a job file to the missing keys, to shards, to Dask."""
