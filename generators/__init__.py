"""Data-generating models for survival studies."""
