"""Fitting one model to a cohort, keeping it in a file, and predicting for new patients."""
