# Print the CPU seconds of one Gibbs sweep of tmvtnorm, which is SurvGPR's sampler.
# Arguments: a file of doubles (mean, lower bounds, start, then the precision matrix), the dimension.
suppressMessages(library(tmvtnorm))
arguments <- commandArgs(trailingOnly = TRUE)
size <- as.integer(arguments[2])
table <- matrix(readBin(arguments[1], "double", size * (size + 3)), nrow = size)
seconds <- function(draws) {
  spent <- system.time(
    rtmvnorm(draws, mean = table[, 1], H = table[, -(1:3)], lower = table[, 2],
             start.value = table[, 3], algorithm = "gibbs", thinning = 10)
  )
  spent[["user.self"]] + spent[["sys.self"]]
}
# The difference leaves out the checks that every call begins with.
invisible(seconds(10))
cat((seconds(2010) - seconds(10)) / 20000, "\n")
