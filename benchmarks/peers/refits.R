# Arguments: a file, a right-hand side, a family, the refits to run, and a covariate with its value.
# Prints the seconds that 2,000 weighted refits take, each with a predicted quantile.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
test <- read.csv(arguments[1])
model <- as.formula(paste('Surv(low, high, type = "interval2") ~', arguments[2]))
refits <- as.integer(arguments[4])
condition <- data.frame(row = 1)
if (length(arguments) > 4) condition[[arguments[5]]] <- as.numeric(arguments[6])

refit <- function() {
  test$drawn <- test$count * rexp(nrow(test))
  environment(model) <- environment()
  fit <- suppressWarnings(survreg(model, test, weights = drawn, dist = arguments[3]))
  predict(fit, condition, type = "quantile", p = 0.1)
}

set.seed(1)
cat(system.time(replicate(refits, refit()))[["elapsed"]] * 2000 / refits)
