# Writes splines.csv: R's bases, and their values at new data. Run it in this folder.
library(splines)
x <- c(1, 1.5, 2, 3.5, 4, 4, 6, 7.5, 9, 12, 13, 20)
new <- c(-2, 1, 5, 20, 26)
terms <- c("bs(x)", "bs(x, df = 5)", "bs(x, knots = c(3, 8), degree = 2)",
           "bs(x, 5, intercept = TRUE)", "ns(x)", "ns(x, 2)", "ns(x, df = 4)",
           "ns(x, knots = c(4, 9), Boundary.knots = c(2, 15))", "ns(x, 3, intercept = TRUE)")
rows <- lapply(terms, function(term) {
  fitted <- eval(str2lang(term))
  both <- rbind(fitted, suppressWarnings(predict(fitted, new)))
  data.frame(term, x = c(x, new), new = seq_len(nrow(both)) > length(x),
             column = c(col(both)), value = signif(c(both), 12))
})
write.csv(do.call(rbind, rows), "splines.csv", row.names = FALSE)
