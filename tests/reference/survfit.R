# Writes survfit_*.csv, R's answers for tests/test_nonparametric.py. Run from this folder.
library(survival)
set.seed(3)
data <- data.frame(time = ceiling(rweibull(60, 1.4, 9)), status = rbinom(60, 1, 0.7),
                   group = c("a", "b"), count = sample(3, 60, TRUE))
data$entry <- floor(data$time * runif(60) * rbinom(60, 1, 0.4))
write.csv(data, "survfit_data.csv", row.names = FALSE)

curves <- NULL
quantiles <- NULL
for (formula in c("Surv(time, status) ~ 1", "Surv(time, status) ~ group",
                  "Surv(entry, time, status) ~ 1"))
  for (interval in c("log", "log-log", "plain"))
    for (method in c("km", "nelson-aalen")) {
      fit <- survfit(as.formula(formula), data, weights = count, conf.type = interval,
                     conf.int = 0.9, robust = FALSE, stype = if (method == "km") 1 else 2)
      curves <- rbind(curves, data.frame(
        formula, interval, method, time = fit$time, n_risk = fit$n.risk, n_event = fit$n.event,
        survival = fit$surv, std_err = fit$surv * fit$std.err, lower = fit$lower, upper = fit$upper))
      if (method == "km" && formula == "Surv(time, status) ~ 1") {
        p <- c(0.1, 0.25, 0.5, 0.75)
        q <- quantile(fit, p)
        quantiles <- rbind(quantiles, data.frame(
          interval, p, estimate = q$quantile, lower = q$lower, upper = q$upper))
      }
    }
numeric <- sapply(curves, is.numeric)
curves[numeric] <- signif(curves[numeric], 10)
write.csv(curves, "survfit_curves.csv", row.names = FALSE)
write.csv(quantiles, "survfit_quantiles.csv", row.names = FALSE)

grouped <- survfit(Surv(time, status) ~ group, data, weights = count, conf.int = 0.9, robust = FALSE)
q <- quantile(grouped, c(0.25, 0.5, 0.9))
write.csv(data.frame(time = c(t(q$quantile)), lower = c(t(q$lower)), upper = c(t(q$upper))),
          "survfit_group_quantiles.csv", row.names = FALSE)
s <- summary(grouped, times = c(2.5, 6, 11))
write.csv(data.frame(time = s$time, n_risk = s$n.risk, n_event = s$n.event, survival = s$surv,
                     lower = s$lower, upper = s$upper), "survfit_at.csv", row.names = FALSE)

tests <- NULL
for (right in c("group", "count", "group + count", "group + strata(count)"))
  for (rho in c(0, 1)) {
    found <- survdiff(as.formula(paste("Surv(time, status) ~", right)), data, rho = rho)
    first <- function(values) sum(as.matrix(values)[1, ])
    tests <- rbind(tests, data.frame(right, rho, statistic = found$chisq,
                                     observed = first(found$obs), expected = first(found$exp)))
  }
write.csv(tests, "survfit_differences.csv", row.names = FALSE)
