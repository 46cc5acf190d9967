# Model 3 of Molstad, Hsu and Sun (arXiv:1808.10541):
# the logistic-logistic AFT model, on the synthetic cohort.
# docs/models.md lists the generators' parameters.
name: model3
seed: 1
replications: 500
scenarios:
  - generator: logistic_logistic
    label: Model 3
    grid: {covariance: [genome_wide, pathway]}
methods: [L1, "L1*", L2, "L2*", "ME-Cox:K", "ME-Cox:M", "GPR:K", "GPR:M", "LMM:K", "LMM:M"]
metrics: [brier, auc, c_index]
