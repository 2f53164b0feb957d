# Writes survreg_data.csv and survreg_answers.json, R's answers for tests/test_against_r.py.
# Run from this folder.
library(survival)
set.seed(11)
n <- 90
d <- data.frame(x = round(rnorm(n), 3), volts = sample(c(10, 20, 40), n, TRUE),
                ph.ecog = sample(0:3, n, TRUE), g = sample(c("low", "Mid", "top"), n, TRUE),
                lab = sample(c("A", "B"), n, TRUE), flag = runif(n) < 0.4,
                `load kN` = round(runif(n, 1, 5), 2), class = sample(1:2, n, TRUE),
                w = sample(4, n, TRUE), check.names = FALSE)
life <- exp(7 + 0.4 * d$x - 0.6 * log(d$volts) + 0.3 * (d$g == "top") +
            ifelse(d$lab == "A", 0.4, 0.7) * log(rexp(n)))
stop <- runif(n, 100, 600)
d$time <- signif(pmin(life, stop), 4)
d$status <- as.integer(life <= stop)
d$status12 <- d$status + 1
d$code <- ifelse(d$status == 0, 0, sample(1:3, n, TRUE))
d$time2 <- ifelse(d$code == 3, d$time * 1.5, d$time)
d$lo <- ifelse(d$code == 2, NA, d$time)
d$hi <- ifelse(d$code == 0, NA, d$time2)
d$gappy <- replace(round(d$x + rnorm(n), 2), c(7, 20, 41), NA)
d$twice <- 2 * d$x
d$frac <- d$w / 3
write.csv(d, "survreg_data.csv", row.names = FALSE)
d <- read.csv("survreg_data.csv", check.names = FALSE)
d$g <- factor(d$g, c("low", "Mid", "top"))  # the order in any locale but C

largest <- list(name = "Largest extreme value",
  variance = function(parms) pi^2 / 6,
  init = function(x, weights, ...) c(mean(x), var(x)),
  deviance = survreg.distributions$extreme$deviance,  # required, but not used here
  density = function(x, parms) {
    w <- exp(-x)
    cbind(exp(-w), -expm1(-w), w * exp(-w), w - 1, (w - 1)^2 - w)
  },
  quantile = function(p, parms) -log(-log(p)))
frechet <- c(largest, survreg.distributions$weibull[c("trans", "dtrans", "itrans")])

plain <- c("1", "x", "g", "x + g + lab", "x * g", "g * lab", "g:x", "lab:x + g", "g / x",
  "x + x:lab + lab", "g - 1", "0 + x + lab + g", "g:lab - 1", "(x + lab + flag)^2", "flag",
  "x * g - x", "factor(volts)", "x + I(x^2)", "log(volts) + I(1 / `load kN`)",
  "log(ph.ecog + 1)", "ph.ecog + `load kN`", "factor(ph.ecog) * lab", "class",
  "I(x > 0 & volts != 20)", "I(g %in% c(\"low\", \"top\"))", "I(flag == TRUE) + I(!flag | x < -1)",
  "poly(x, 2)", "scale(x) + sqrt(volts)", "relevel(g, \"top\")", "ifelse(x > 0, x, 0)",
  "x + offset(-0.6 * log(volts))", "x + strata(lab)", "x + lab + strata(lab)",
  "g + strata(lab, flag)", "gappy + g", "x + twice + lab", "g + x %in% g + flag %in% g")
models <- lapply(plain, function(right) list(formula = paste("Surv(time, status) ~", right)))
add <- function(formula, ...) models[[length(models) + 1]] <<- list(formula = formula, ...)
add("Surv(time, status) ~ .", columns = "time,status,x,g,ph.ecog,load kN")
add("Surv(time, status) ~ . - x + g:ph.ecog", columns = "time,status,x,g,ph.ecog")
add("Surv(time, status12) ~ x")
add("Surv(time, status12 == 2) ~ x")
add("Surv(time / 24, event = status) ~ x")
add("Surv(time) ~ x + g")
add("Surv(time, status) ~ 1", weights = "w")
add("Surv(time, status) ~ x + g", weights = "frac")
add("Surv(time, status) ~ x + g", shape = 1.7)
for (dist in c("weibull", "exponential", "lognormal", "loglogistic", "frechet")) {
  add("Surv(time, status) ~ log(volts) + g", dist = dist, weights = "w")
  add("Surv(time, status, type = \"left\") ~ x", dist = dist)
  add("Surv(time, time2, code, type = \"interval\") ~ x + g", dist = dist)
  add("Surv(lo, hi, type = \"interval2\") ~ 1", dist = dist, weights = "w")
}
add("Surv(lo, hi, type = \"interval2\") ~ x + strata(lab)", dist = "lognormal")
for (dist in c("gaussian", "logistic", "extreme", "rayleigh", "loggaussian")) {
  add("Surv(time, status) ~ log(volts) + g", dist = dist, weights = "w")
  add("Surv(time, time2, code, type = \"interval\") ~ x + g", dist = dist)
}
for (dist in c("gaussian", "logistic", "extreme")) {
  add("Surv(time - 200, status) ~ x + strata(lab)", dist = dist)
  add("Surv(lo - 150, hi - 150, type = \"interval2\") ~ 1", dist = dist, weights = "w")
  add("Surv(pmax(x, 0), x > 0, type = \"left\") ~ gappy", dist = dist)
}
add("Surv(time, status) ~ x + g", subset = "volts > 10 & gappy < 1")

json <- function(v) {
  if (is.list(v)) return(paste0("{", paste0("\"", names(v), "\": ", sapply(v, json), collapse = ", "), "}"))
  text <- if (is.character(v)) encodeString(v, quote = "\"") else ifelse(is.na(v), "null", signif(v, 12))
  paste0("[", paste(text, collapse = ", "), "]")
}
answers <- sapply(models, function(m) {
  data <- if (is.null(m$columns)) d else d[strsplit(m$columns, ",")[[1]]]
  dist <- if (is.null(m$dist)) "weibull" else m$dist
  call <- list(as.formula(m$formula), data, dist = if (dist == "frechet") frechet else dist,
               control = survreg.control(maxiter = 200, rel.tolerance = 1e-13), model = TRUE)
  if (!is.null(m$weights)) call$weights <- d[[m$weights]]
  if (!is.null(m$subset)) call$subset <- str2lang(m$subset)
  if (!is.null(m$shape)) call$scale <- 1 / m$shape
  fit <- do.call(survreg, call)
  m <- c(m, list(names = names(coef(fit)), coef = coef(fit), sigma = fit$scale,
                 vcov = c(fit$var), loglik = fit$loglik[2], n = length(fit$linear.predictors),
                 lp = head(fit$linear.predictors, 4)))
  # predict.survreg drops the offset, and gives NA for every row if a column is aliased.
  if (!grepl("offset|twice", m$formula) && is.null(m$subset)) {
    q <- predict(fit, data[1:4, ], type = "quantile", p = c(0.01, 0.5), se.fit = TRUE)
    m <- c(m, list(quantile = c(t(q$fit)), quantile_se = c(t(q$se.fit))))
  }
  if (m$formula %in% c("Surv(time, status) ~ x + g + lab", "Surv(time, status) ~ log(volts) + g",
                       "Surv(time, status) ~ x + strata(lab)") && dist != "frechet") {
    for (type in c("response", "lp", "uquantile"))
      m[[paste0("predict_", type)]] <- unlist(predict(fit, data[1:4, ], type, p = 0.1, se.fit = TRUE))
    for (type in c("response", "deviance", "working", "ldcase", "dfbeta", "dfbetas"))
      m[[paste0("residuals_", type)]] <- c(head(residuals(fit, type), 8))
    m <- c(m, list(aic = AIC(fit), confint = c(confint(fit, level = 0.9))))
    if (is.null(m$weights)) m$bic <- BIC(fit)
  }
  if (m$formula == "Surv(time, status) ~ x * g") {
    table <- anova(survreg(Surv(time, status) ~ x * g, d))
    m <- c(m, list(anova_deviance = table$Deviance, anova_df = table$Df, anova_p = table[[5]]))
  }
  json(m)
})
writeLines(c("[", paste(answers, collapse = ",\n"), "]"), "survreg_answers.json")
