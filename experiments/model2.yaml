# Model 2 of Molstad, Hsu and Sun (arXiv:1808.10541):
# the normal-logistic AFT model, on the synthetic cohort.
# docs/models.md lists the generators' parameters.
name: model2
seed: 1
replications: 500
scenarios:
  - generator: normal_logistic
    label: Model 2
    grid: {covariance: [genome_wide, pathway]}
methods: [L1, "L1*", L2, "L2*", "ME-Cox:K", "ME-Cox:M", "GPR:K", "GPR:M", "LMM:K", "LMM:M"]
metrics: [brier, auc, c_index]
