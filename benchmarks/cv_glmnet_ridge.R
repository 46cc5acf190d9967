# Print the CPU seconds of cv.glmnet's ridge Cox fit with its defaults, and the penalty it chooses.
# Arguments: a file of doubles (time, event, fold, covariates, genes; column by column), the number
# of patients and the number of covariates.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
values <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
table <- matrix(values, nrow = as.integer(arguments[2]))
x <- table[, -(1:3)]
penalised <- as.numeric(seq_len(ncol(x)) > as.integer(arguments[3]))
spent <- system.time(
  fit <- cv.glmnet(x, survival::Surv(table[, 1], table[, 2]), family = "cox", alpha = 0,
                   foldid = table[, 3], penalty.factor = penalised)
)
cat(spent[["user.self"]] + spent[["sys.self"]], fit$lambda.min, "\n")
