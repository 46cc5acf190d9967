"""Models of scikit-survival and lifelines as study methods."""
