# Writes expressions_data.csv and expressions_answers.json.gz: random expressions and formulas from
# the grammar that weibinf accepts, with R's value of each. Run from this folder.
library(survival)
set.seed(as.integer(Sys.getenv("SEED", 2026)))
icuSetCollate(locale = "en_US")
n <- 24
gaps <- function(values, count = 2) replace(values, sample(n, count), NA)
d <- data.frame(x = round(rnorm(n), 2), gappy = gaps(round(runif(n, 0.5, 9), 1)),
                volt = sample(c(10, 20, 40), n, TRUE), mode = gaps(sample(0:3, n, TRUE)),
                g = sample(c("low", "Mid", "top"), n, TRUE),
                lab = gaps(sample(c("A", "b"), n, TRUE)), code = sample(c("1", "2", "x"), n, TRUE),
                flag = runif(n) < 0.5, maybe = gaps(runif(n) < 0.5), time = round(rexp(n) * 100, 1) + 1,
                kind = factor(sample(c("z", "m", "a"), n, TRUE), c("z", "m", "a")),
                start = as.Date("2023-11-01") + sample(60, n), end = gaps(as.Date("2024-02-01") + sample(400, n)))
write.csv(d, "expressions_data.csv", row.names = FALSE)
fresh <- data.frame(x = c(0.3, -2.5), gappy = c(4.4, 0.7), volt = c(40, 20), mode = c(1, 3),
                    g = c("top", "Mid"), lab = "b", flag = c(TRUE, FALSE), kind = c("a", "m"))

pick <- function(...) { options <- list(...); options[[sample(length(options), 1)]] }
# Each rule is a template whose <slots> are filled in turn. Brackets are left out at random, so
# that precedence decides.
rules <- list(
  n = c("<N> + <N>", "<N> - <N>", "<N> * <N>", "<N> / <N>", "<N>^<k>", "<N>^-<k>", "-<N>", "<k>^<k>^0.5 * <N>",
        "<N> %% <k>", "<N> %/% <k>", "<N> * <N> %% <k>", "-<N> %/% <k>", "<L> + <L>", "<L> * <N>", "<L> - <L>", "-<L>",
        "log(<n>)", "log(abs(<n>) + 1, <k> + 1)", "log(base = 10, abs(<n>))", "sqrt(<n>)", "exp(-abs(<n>))", "abs(<n>)",
        "floor(<n>)", "ceiling(<n>)", "trunc(<n>)", "sign(<n>)", "round(<n>)", "round(<n>, 1)", "round(<n>, digits = -1)",
        "log2(abs(<n>))", "log10(<n>)", "log1p(abs(<n>))", "expm1(sin(<n>))", "cos(<n>)", "I(<n>)",
        "pmin(<n>, <n>)", "pmax(<n>, <k>, <n>)", "pmax(<n>, <n>, na.rm = TRUE)", "ifelse(<l>, <n>, <n>)", "ifelse(<l>, <n>, NA)",
        "ifelse(<n>, <l>, <k>)", "<N> - <s>", "<N> / <s>", "as.numeric(<f>)", "as.integer(<f>)", "as.integer(<n>)", "as.numeric(<l>)",
        "as.numeric(as.character(factor(<w>)))", "c(scale(<n>))", "scale(<n>, scale = FALSE)", "scale(<n>, center = FALSE)",
        "scale(<n>, 2, 4)", "cut(<n>, <b>, labels = FALSE)", "c(0.5, 2, 7)[as.numeric(kind)]", "as.numeric(<d> - <d>)",
        "as.numeric(difftime(<d>, <d>, units = 'hours'))", "as.numeric(<d> - <d>, units = 'weeks')", "as.numeric(<d>)", "(<d> - <d>) / 7"),
  l = c("<N> <c> <N>", "<N> <c> <k>", "<N> <c> <s>", "<L> & <L>", "<L> | <L>", "!<L>", "<L> & !<L> | <L>", "!<N> <c> <k>", "<N> & <L>",
        "is.na(<a>)", "<T> <e> <q>", "<F> <e> <q>", "<W> <e> <q>", "<T> <e> <k>", "<F> <e> <k>", "<L> <e> <v>", "<L> <e> <q>",
        "<T> <e> <v>", "<F> <e> <T>", "<T> <c> <q>", "<W> <c> <q>", "<W> %in% <m>", "<N> + <W> %in% <m>", "!<W> %in% <m>",
        "<T> %in% c(<q>, <q>)", "<F> %in% <m>", "<W> %in% c(<q>, <k>)", "<L> %in% c(TRUE, NA)", "<W> == c(1, 2)", "as.logical(<n>)",
        "<D> <c> <D>", "<D> <c> '2024-06-01'", "<D> - <D> > 200"),
  t = c("ifelse(<l>, <q>, <q>)", "ifelse(<l>, <t>, <k>)", "ifelse(<l>, <l>, <q>)", "as.character(<f>)", "as.character(<w>)", "as.character(<l>)"),
  f = c("factor(<w>)", "factor(<t>)", "factor(<l>)", "factor(<f>)", "as.factor(<w>)", "as.factor(<f>)", "factor(volt, labels = c('lo', 'mid', 'hi'))",
        "factor(volt, levels = c(40, 10, 20))", "factor(volt, c('20', '40', '10'), c('p', 'q', 'p'))", "factor(g, labels = 'L')",
        "factor(g, levels = c('top', 'none', 'Mid', 'low'))", "factor(mode, levels = 1:3)", "factor(mode, 3:0)", "factor(flag, labels = c(5, 3))",
        "relevel(<f>, ref = <k>)", "relevel(<f>, <q>)", "relevel(factor(volt), '20')", "relevel(factor(mode), ref = 2)",
        "cut(<n>, <b>)", "cut(<n>, <b>, right = FALSE)", "cut(<n>, <b>, include.lowest = TRUE)", "cut(<n>, 2, c('small', 'large'))",
        "cut(<w>, c(0, 1, 3, 40), right = FALSE, include.lowest = TRUE)", "cut(time * 100, 3, dig.lab = 2)"),
  w = c("<W> + 1", "<W> %% 3", "<W> * 0.1", "round(<n>)", "<L> + <L>", "pmin(<w>, 2)"),
  s = c("mean(<n>, na.rm = TRUE)", "mean(x)", "mean(gappy, na.rm = FALSE)", "median(<n>, na.rm = T)", "sd(<n>, na.rm = TRUE)", "var(x)",
        "min(<n>, <k>, na.rm = TRUE)", "max(volt)", "sum(<l>, na.rm = TRUE)", "quantile(<n>, 0.3, na.rm = TRUE)", "mean(<n>)",
        "x[<k>]", "gappy[<k>]", "mean(x[-1])", "max(x[<l>], na.rm = TRUE)", "sum(volt[2:4])", "(1:5)[<k>]", "sum(-1:<k>)", "sum(1:3^2)", "sum(2 * 1:3 - 1)"),
  d = c("<D> + <k>", "pmin(<d>, <d>)", "<D> - <W>")
)
leaves <- list(
  n = c("x", "gappy", "volt", "mode", "x", "gappy"), l = c("flag", "maybe"), t = c("g", "lab", "code"), f = c("kind", "factor(mode)"),
  w = c("volt", "mode"), d = c("start", "end", "as.Date('2024-03-01')"), s = c("2", "0.5"),
  k = c("1", "2", "3", "2L", "0.5", "1e1"), c = c("<", "<=", ">", ">=", "==", "!="), e = c("==", "!="),
  q = c("'low'", "'top'", "'b'", "'2'", "'1'", "'20'", "'2.0'", "'TRUE'", "'m'", "''"), v = c("TRUE", "FALSE", "T", "1"),
  m = c("1:3", "c(10, 2)", "c(0, NA)", "2", "c('1', '20')", "seq(0, 40, by = 20)", "3:2"),
  b = c("3", "c(-Inf, 0, 2, Inf)", "c(0, 1, 10, 40)", "seq(-10, 50, 15)", "quantile(x)", "0:3")
)
grow <- function(slot, depth) {
  kind <- tolower(slot)
  if (kind == "a") return(grow(pick("n", "l", "t", "f", "d"), depth))
  if (is.null(rules[[kind]]) || depth <= 0) return(sample(leaves[[kind]], 1))
  text <- fill(sample(rules[[kind]], 1), depth)
  if (slot != kind && runif(1) < 0.5) paste0("(", text, ")") else text
}
fill <- function(text, depth) {
  while ((at <- regexpr("<[A-Za-z]>", text)) > 0) {
    part <- grow(substr(text, at + 1, at + 1), depth - sample(2, 1))
    text <- paste0(substr(text, 1, at - 1), part, substring(text, at + 3))
  }
  text
}
attempt <- function(work) tryCatch(suppressWarnings(work), error = function(e) NULL)
digits <- function(values) I(sprintf("%.11g", as.numeric(values)))

expression_answer <- function(text) {
  value <- attempt(eval(parse(text = text), d))
  if (!length(value) %in% c(1, n)) return(list(text = text))
  value <- rep(value, length.out = n)
  if (is.factor(value)) return(list(text = text, levels = I(levels(value)), words = I(as.character(value))))
  if (is.character(value)) return(list(text = text, words = I(as.character(value))))
  list(text = text, logical = is.logical(value), numbers = digits(value))
}
texts <- unique(replicate(3600, grow(pick("n", "n", "l", "l", "t", "f"), sample(3, 1))))
texts <- texts[!grepl("<-", texts)]  # R would assign

# Terms for which R's own predict() codes new data properly.
atoms <- c("x", "gappy", "g", "lab", "flag", "kind", "factor(volt)", "log(gappy)", "I(x^2)", "poly(x, 2)", "scale(gappy)",
           "I(x > 0)", "cut(gappy, c(0, 5, 10))", "poly(volt, 2, raw = TRUE)", "I(mode %in% 1:2)", "x", "g")
term <- function(depth) {
  if (depth <= 0) return(sample(atoms, 1))
  part <- function() { text <- term(depth - sample(2, 1)); if (runif(1) < 0.5) paste0("(", text, ")") else text }
  switch(sample(12, 1), paste(part(), "+", part()), paste(part(), "+", part()), paste(part(), "*", part()),
         paste0(part(), ":", part()), paste(part(), "/", part()), paste(part(), "%in%", part()), paste(part(), "-", part()),
         paste0("(", part(), " + ", part(), " + ", part(), ")^", pick(2, 3)), paste(part(), pick("- 1", "+ 0", "+ 1", "- 0")),
         paste(pick("0 +", "-1 +", "1 +"), part()), paste(part(), "+ offset(log(volt))"), paste(part(), "- (", part(), "- 1)"))
}
formula_answer <- function(text) {
  found <- attempt({
    frame <- model.frame(as.formula(paste("~", text)), d, drop.unused.levels = TRUE)
    shape <- terms(frame)
    matrix <- model.matrix(shape, frame)
    ahead <- attempt(model.matrix(shape, model.frame(shape, fresh, xlev = .getXlevels(shape, frame))))
    rows <- as.integer(rownames(frame))
    # A weighted sum stands for each column, and for each row of the new data.
    list(names = I(colnames(matrix)), rows = I(rows), columns = digits(sqrt(rows) %*% matrix),
         offset = sum(model.offset(frame)), fresh = if (length(ahead)) digits(ahead %*% sqrt(seq_len(ncol(ahead)))))
  })
  if (length(found$names) > 40) NULL else c(list(text = text), Filter(Negate(is.null), found))
}
response_answer <- function(text) {
  found <- attempt(eval(parse(text = text), d))
  if (is.null(found) || attr(found, "type") != "right") return(list(text = text))
  list(text = text, time = digits(found[, 1]), status = digits(found[, 2]))
}
responses <- unique(replicate(400, sprintf("Surv(%s, %s)", pick("time", "end - start", "time * 2"), grow(pick("l", "l", "l", "w"), sample(2, 1)))))

out <- gzfile("expressions_answers.json.gz", "w")
writeLines(jsonlite::toJSON(list(
  expressions = lapply(texts, expression_answer),
  formulas = Filter(Negate(is.null), lapply(unique(replicate(1300, term(sample(3, 1)))), formula_answer)),
  responses = lapply(responses, response_answer)
), auto_unbox = TRUE, digits = 12), out)
close(out)
