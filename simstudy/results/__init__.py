"""Stored results and their statistics. Nothing here needs Dask or a plug-in."""
