"""The Gaussian process accelerated failure time model and its relatives."""
