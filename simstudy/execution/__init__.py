"""Running a plan on Dask: clusters, scheduling, time-outs and progress."""
