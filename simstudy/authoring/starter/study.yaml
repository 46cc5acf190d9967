# yaml-language-server: $schema=study.schema.json
name: location
seed: 1
replications: 500
plugins: [plugins.py]
scenarios:
  - generator: contaminated_normal
    grid: {size: [20, 200], outliers: [0.0, 0.1]}
methods:
  Mean: {use: trimmed_mean, trim: 0.0}
  Trimmed: {use: trimmed_mean, trim: 0.2}
  Median: {use: sample_median}
metrics: [absolute_error]
measures: [bias, empirical_se, mse]
