# Two explanations of where table1.yaml differs from the paper; docs/reproduction.md has the result.
# The seed and scenarios are those of table1.yaml, so these are its first 100 data sets.
name: explanations
seed: 1
replications: 100
scenarios:
  - {generator: gp_aft, label: Model 1, grid: &both {covariance: [genome_wide, pathway]}}
  - {generator: normal_logistic, label: Model 2, grid: *both}
  - {generator: logistic_logistic, label: Model 3, grid: *both}
  - {generator: gompertz_cox, label: Model 4, grid: *both}
methods:
  # Survival curves that drop to zero after the last training time
  L1: {tail: zero}
  L1*: {tail: zero}
  L2: {tail: zero}
  L2*: {tail: zero}
  ME-Cox:K: {tail: zero}
  ME-Cox:M: {tail: zero}
  GPR:K:
  GPR:M:
  LMM:K:
  LMM:M:
  # A Cox model that ignores the genes
  Clinical: {use: sksurv, model: CoxPHSurvivalAnalysis, genes: 0}
metrics: [brier, auc, c_index]
