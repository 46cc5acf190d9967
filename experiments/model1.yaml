# Model 1 of Molstad, Hsu and Sun (arXiv:1808.10541):
# the Gaussian process AFT model, on the synthetic cohort.
# docs/models.md lists the generators' parameters.
name: model1
seed: 1
replications: 500
scenarios:
  - generator: gp_aft
    label: Model 1
    grid: {covariance: [genome_wide, pathway]}
methods: [L1, "L1*", L2, "L2*", "ME-Cox:K", "ME-Cox:M", "GPR:K", "GPR:M", "LMM:K", "LMM:M"]
metrics: [brier, auc, c_index]
