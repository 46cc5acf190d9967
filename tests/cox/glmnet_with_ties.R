# Writes glmnet_with_ties.json. Run it in this folder: Rscript glmnet_with_ties.R
# The times of ../data/small are coarsened to about ten values, and the stages are merged into two,
# so that every coefficient is finite in every fold.
suppressMessages(library(glmnet))
clinical <- read.csv("../data/small/clinical.csv")
train <- clinical$split == "train"
genes <- as.matrix(read.csv("../data/small/expression.csv", row.names = 1))[train, ]
clinical <- clinical[train, ]
x <- cbind(clinical$stage %in% c("III", "IV"), clinical$age, genes)
y <- survival::Surv(ceiling(log1p(clinical$time)), clinical$event)
penalised <- c(0, 0, rep(1, ncol(genes)))

answer <- function(l1_ratio) {
  cox <- function(f, ...) f(x, y, family = "cox", alpha = l1_ratio, penalty.factor = penalised, ...)
  path <- suppressWarnings(cox(glmnet, maxit = 2000))$lambda
  steps <- if (l1_ratio > 0) seq(1, 22, 3) else seq(24, 80, 8)
  fit <- cox(cv.glmnet, lambda = signif(path[1] * (path[2] / path[1])^steps, 4),
             foldid = clinical$fold, thresh = 1e-12, maxit = 1e7)
  list(l1_ratio = l1_ratio, path = path[1:3], lambda = fit$lambda, cv_deviance = fit$cvm,
       lambda_min = fit$lambda.min, coefficients = as.numeric(coef(fit, s = "lambda.min")))
}
jsonlite::write_json(lapply(c(1, 0.3, 0), answer), "glmnet_with_ties.json", digits = 8,
                     auto_unbox = TRUE)
