"""The performance measures that a study file can name."""

MEASURES = (
    "bias",
    "relative_bias",
    "empirical_se",
    "mse",
    "model_se",
    "model_se_relative_error",
    "coverage",
    "bias_eliminated_coverage",
    "power",
    "relative_precision",
)
