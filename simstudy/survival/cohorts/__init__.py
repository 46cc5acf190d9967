"""Real cohorts: reading expression, clinical and gene-set files, joining and preparing them."""
