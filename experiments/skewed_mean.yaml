# How often do four 95% intervals cover the mean of a skewed distribution?
name: skewed_mean
seed: 1
replications: 2000   # a coverage of 0.95 then has a Monte Carlo error of 0.005
plugins: [skewed_mean.py]
scenarios:
  - generator: lognormal_sample
    grid: {sigma: [0.5, 1.25], size: [10, 30, 100]}
methods:
  Student t: {use: student_t}
  Percentile: {use: percentile_bootstrap}
  Bootstrap-t: {use: bootstrap_t}
  Cox: {use: cox_lognormal}
measures: [coverage, bias, empirical_se, model_se]
