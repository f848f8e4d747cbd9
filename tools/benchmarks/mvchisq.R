# A trivariate probability against Monte Carlo, effective numbers of tests at the paper's size, and
# the automatic method where it samples.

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

# Fifty variables with no exact route. The peer is mvtnorm, which covers one degree of freedom.
nudged <- matrix(0.9, 50, 50) + diag(0.1, 50)
nudged[1, 2] <- nudged[2, 1] <- 0.900001
matrices <- list(real = real_ld(50), real_further = real_ld(50, first = 301),
                 chain = toeplitz(0.9^(0:49)), nudged = nudged)
cases <- expand.grid(corr = names(matrices), df = 1:2, single = c(0.05, 0.6, 0.99, 1 - 1e-8),
                     stringsAsFactors = FALSE)
sampled <- cbind(cases, t(mapply(function(corr, df, single) {
  tail <- function() pmvchisq(qchisq(single, df), df, matrices[[corr]], single < 0.9, log.p = TRUE)
  seconds <- replicate(3, system.time(tail(), gcFirst = FALSE)[["elapsed"]])
  p <- tail()
  c(log10_p = c(p) / log(10), rel_error = attr(p, "rel_error"), seconds = median(seconds))
}, cases$corr, cases$df, cases$single, USE.NAMES = FALSE)))
print(sampled, digits = 3, row.names = FALSE)
report("auto at 50 variables, seconds for a tail, median", median(sampled$seconds), at_most = 1)
report("auto at 50 variables, seconds for a tail, slowest", max(sampled$seconds), at_most = 1)
report("auto at 50 variables, largest three standard errors", max(sampled$rel_error),
       at_most = 0.01)

if (has_peer("mvtnorm")) {
  # Its error is about three standard errors too. The time for 1% is taken to go as its square.
  lower <- sampled[sampled$df == 1 & sampled$single == 0.6, ]
  limit <- rep(qnorm(0.8), 50)
  ratios <- mapply(function(corr, seconds) {
    set.seed(1)
    theirs <- system.time(p <- mvtnorm::pmvnorm(-limit, limit, corr = matrices[[corr]],
                                                maxpts = 1e5, abseps = 0, releps = 0.01))
    theirs[["elapsed"]] * max(1, attr(p, "error") / (0.01 * p))^2 / seconds
  }, lower$corr, lower$seconds)
  print(signif(ratios, 2))
  report("pmvnorm() / auto for a lower tail to 1%, geometric mean", geometric_mean(ratios))
}
