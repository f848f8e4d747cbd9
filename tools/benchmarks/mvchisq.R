# A trivariate probability against Monte Carlo, and effective numbers of tests at the paper's size.

monte_carlo <- function(q, df, corr, draws = 1e6) {
  root <- chol(corr)
  squares <- 0
  for (i in seq_len(df)) squares <- squares + (matrix(rnorm(3 * draws), draws) %*% root)^2
  mean(pmax(squares[, 1], squares[, 2], squares[, 3]) > q)
}

# None of these has one real factor, or is a Markov chain.
triples <- list(c(0.8, 0.4, 0.8), c(0.4, 0.3, -0.25), c(0.9, 0.75, 0.92), c(0.7, 0, 0.7))
cases <- expand.grid(triple = seq_along(triples), df = c(1, 2, 5))
seconds <- t(mapply(function(triple, df) {
  corr <- diag(3) / 2
  corr[upper.tri(corr)] <- triples[[triple]]
  corr <- corr + t(corr)
  q <- qchisq(0.01, df, lower.tail = FALSE)
  time_calls(exact = function() pmvchisq(q, df, corr, lower.tail = FALSE),
             monte_carlo = function() monte_carlo(q, df, corr), rounds = 2)
}, cases$triple, cases$df))
ratios <- seconds[, 2] / seconds[, 1]
print(data.frame(corr = vapply(triples, toString, "")[cases$triple], df = cases$df,
                 exact_us = round(1e6 * seconds[, 1]), monte_carlo_ms = round(1e3 * seconds[, 2]),
                 ratio = round(ratios)), row.names = FALSE)
report("1e6 Monte Carlo draws / one trivariate value, geometric mean", geometric_mean(ratios),
       at_least = 1000)
report("the same, worst case", min(ratios), at_least = 1000)

data("for.exercise", package = "snpStats", envir = environment())
band <- snpStats::ld(snps.10[, 1:18143], depth = 49, stats = "R")
old <- options(quadtail.threads = 2)
elapsed <- system.time(tests <- suppressWarnings(effective_tests(band, df = 2)))[["elapsed"]]
options(old)
print(tests)
report("seconds for 18,143 markers at order 3, on two threads", elapsed, at_most = 60)
