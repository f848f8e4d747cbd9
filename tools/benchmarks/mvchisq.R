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
matrices <- lapply(triples, function(entries) {
  half <- diag(3) / 2
  half[upper.tri(half)] <- entries
  half + t(half)
})
# Monte Carlo takes the same time whatever the matrix.
seconds <- do.call(rbind, lapply(unique(cases$df), function(df) {
  q <- qchisq(0.01, df, lower.tail = FALSE)
  exact <- lapply(matrices, function(corr) function() pmvchisq(q, df, corr, lower.tail = FALSE))
  times <- do.call(time_calls, c(function() monte_carlo(q, df, matrices[[1]]), exact, rounds = 3))
  cbind(times[-1], times[1])
}))
ratios <- seconds[, 2] / seconds[, 1]
print(data.frame(corr = vapply(triples, toString, "")[cases$triple], df = cases$df,
                 exact_us = round(1e6 * seconds[, 1]), monte_carlo_ms = round(1e3 * seconds[, 2]),
                 ratio = round(ratios)), row.names = FALSE)
report("1e6 Monte Carlo draws / one trivariate value, geometric mean", geometric_mean(ratios),
       at_least = 1000)
report("1e6 Monte Carlo draws / one trivariate value, worst case", min(ratios), at_least = 1000)

data("for.exercise", package = "snpStats", envir = environment())
band <- snpStats::ld(snps.10[, 1:18143], depth = 49, stats = "R")
old <- options(quadtail.threads = 2)
elapsed <- system.time(tests <- suppressWarnings(effective_tests(band, df = 2)))[["elapsed"]]
options(old)
print(tests)
report("seconds for effective_tests() on 18,143 markers, on two threads", elapsed, at_most = 60)

# Fifty variables with no exact route. The peer is mvtnorm, which covers one degree of freedom.
nudged <- matrix(0.9, 50, 50) + diag(0.1, 50)
nudged[1, 2] <- nudged[2, 1] <- 0.900001
matrices <- list(real = real_ld(50), real_further = real_ld(50, first = 301),
                 chain = toeplitz(0.9^(0:49)), nudged = nudged)
cases <- expand.grid(corr = names(matrices), df = 1:2, single = c(0.05, 0.6, 0.99, 1 - 1e-8),
                     stringsAsFactors = FALSE)
sampled <- cbind(cases, t(mapply(function(corr, df, single) {
  q <- qchisq(single, df)
  seconds <- system.time(p <- pmvchisq(q, df, matrices[[corr]], single < 0.9, log.p = TRUE), FALSE)
  c(log10_p = c(p) / log(10), rel_error = attr(p, "rel_error"), seconds = seconds[["elapsed"]])
}, cases$corr, cases$df, cases$single, USE.NAMES = FALSE)))
print(sampled, digits = 3, row.names = FALSE)
report("seconds for a sampled pmvchisq() tail of 50 variables, median", median(sampled$seconds),
       at_most = 1)
report("seconds for a sampled pmvchisq() tail of 50 variables, slowest", max(sampled$seconds),
       at_most = 1)
report("three relative standard errors of a sampled pmvchisq() tail, largest",
       max(sampled$rel_error), at_most = 0.01)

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
  report("time for a lower tail of 50 variables to 1%, pmvnorm() / pmvchisq(), geometric mean",
         geometric_mean(ratios))
}
