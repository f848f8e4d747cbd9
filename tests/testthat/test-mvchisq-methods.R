test_that("products and sums follow their definitions", {
  set.seed(1)
  corr <- random_correlation(6)
  q <- 11
  union <- function(members) upper_mvchisq(q, 2, corr[members, members])
  windows <- function(width, starts) vapply(starts, function(s) union(s + seq_len(width) - 1), 0)
  single <- exp(-q / 2)
  pairs <- windows(2, 1:5)
  triples <- windows(3, 1:4)
  both <- function(members) 2 * single - union(members)
  all_three <- function(members) union(members) - 3 * single + sum(combn(members, 2, both))
  expected <- c(
    product2 = 1 - prod(1 - pairs) / (1 - single)^4,
    product3 = 1 - prod(1 - triples) / prod(1 - pairs[2:4]),
    bonferroni2 = sum(pairs) - 4 * single,
    triple_bound = sum(triples) - sum(pairs[2:4]),
    bonferroni3 = 6 * single - sum(combn(6, 2, both)) + sum(combn(6, 3, all_three))
  )
  for (method in names(expected)) {
    expect_relative(upper_mvchisq(q, 2, corr, method = method), expected[[method]], 1e-9)
    far <- pmvchisq(1e5, 2, toeplitz(0.5^(0:5)), FALSE, log.p = TRUE, method = method)
    expect_log_close(far, log(6) - 5e4)
  }
})

test_that("the bounds hold, and a product is no bound", {
  set.seed(2)
  for (df in c(1, 2, 9)) {
    corr <- from_loadings(runif(8, -1, 1))
    q <- qchisq(c(0.9, 0.1, 1e-3, 1e-9), df, lower.tail = FALSE)
    tail <- function(method) upper_mvchisq(q, df, corr, method = method)
    expect_true(all(tail("exact") <= pmin(tail("triple_bound"), tail("bonferroni3")) * (1 + 1e-8)))
    expect_true(all(tail("triple_bound") <= tail("bonferroni2") & tail("bonferroni2") <= 1))
  }
  corr <- from_upper(0.7, 0.3, 0.7)
  expect_lt(upper_mvchisq(6, 2, corr, method = "product2"), upper_mvchisq(6, 2, corr))
})

test_that("a bound on the lower tail is 0, not rounding noise, until it has something to say", {
  corr <- toeplitz(0.5^(0:5))
  for (method in c("bonferroni2", "bonferroni3", "triple_bound")) {
    expect_identical(c(pmvchisq(10^-(1:40), 2, corr, method = method)), numeric(40))
    q <- qmvchisq(c(1e-300, 1e-9), 2, corr, method = method)
    expect_relative(q[1], q[2], 1e-6)
  }
})

test_that("a method is exact up to its order", {
  for (method in c("product2", "product3", "bonferroni2", "bonferroni3", "triple_bound")) {
    expect_relative(pmvchisq(c(1e-9, 3), 4, 1, method = method), pchisq(c(1e-9, 3), 4), 1e-12)
    expect_relative(upper_mvchisq(6, 2, from_upper(-0.8), method = method), 0.0787311165784, 1e-9)
  }
})

test_that("the eigenvalue substitutions give the tails of their covariance matrices", {
  skip_if_not_installed("mvtnorm")
  corr <- from_upper(0.5, 0.3, 0.4, -0.2, 0.1, 0.35)
  spectrum <- eigen(corr)
  for (method in c("eigen_mean", "eigen_min")) {
    values <- spectrum$values
    values[3:4] <- if (method == "eigen_mean") mean(values[3:4]) else values[4]
    sigma <- spectrum$vectors %*% (values * t(spectrum$vectors))
    inside <- mvtnorm::pmvnorm(rep(-2, 4), rep(2, 4), sigma = sigma, algorithm = mvtnorm::Miwa(512))
    expect_relative(upper_mvchisq(4, 1, corr, method = method), 1 - c(inside), 1e-5)
  }
})

test_that("the substitutions change nothing where the two eigenvalues are equal", {
  corr <- from_loadings(rep(0.7, 4))
  q <- c(1, 9, 300)
  expect_relative(upper_mvchisq(q, 3, corr, method = "eigen_mean"), upper_mvchisq(q, 3, corr), 1e-5)
  expect_error(pmvchisq(1, 1, diag(3), method = "eigen_min"), "dimension 4, not 3")
})

test_that("the sampler agrees with the reference values within its standard error", {
  set.seed(3)
  scores <- vapply(mvchisq_cases(), function(case) {
    p <- pmvchisq(case$q, case$df, case$corr, FALSE, method = "sampling", draws = 4000)
    (p - case$upper) / attr(p, "std_error")
  }, 0)
  expect_lt(max(abs(scores)), 3.5)
  expect_gt(sd(scores), 0.5)
})

test_that("the sampler takes many variables, many degrees of freedom and remote tails", {
  set.seed(4)
  corr <- from_loadings(seq(0.9, 0.999, length.out = 200))
  for (df in c(2, 250)) {
    q <- qchisq(c(-8, -2000), df, lower.tail = FALSE, log.p = TRUE)
    p <- pmvchisq(q, df, corr, FALSE, TRUE, "sampling", draws = if (df > 2) 500 else 5000)
    expect_lt(max(abs(p - pmvchisq(q, df, corr, FALSE, TRUE)) / attr(p, "std_error")), 4)
  }
})

test_that("the sampler follows the seed, whatever the threads, and others leave it alone", {
  sampled <- function(seed, threads) {
    old <- options(quadtail.threads = threads)
    on.exit(options(old))
    set.seed(seed)
    pmvchisq(9, 2, toeplitz(0.8^(0:9)), method = "sampling", draws = 1000)
  }
  expect_identical(sampled(1, 1), sampled(1, 2))
  expect_false(sampled(1, 1) == sampled(2, 1))
  seed <- .Random.seed
  pmvchisq(9, 2, toeplitz(0.8^(0:9)))
  expect_identical(.Random.seed, seed)
  expect_warning(pmvchisq(0.01, 2, diag(20), method = "sampling", draws = 500), "sampling noise")
})

test_that("quantiles invert every deterministic method", {
  corr <- from_upper(0.5, 0.3, 0.4, -0.2, 0.1, 0.35)
  log_p <- c(-1, -3, -40, -2000)
  for (method in setdiff(mvchisq_methods, "sampling")) {
    q <- qmvchisq(log_p, 1, corr, FALSE, TRUE, method)
    expect_log_close(pmvchisq(q, 1, corr, FALSE, TRUE, method), log_p, 1e-6)
  }
  q <- qmvchisq(log_p / 2, 5, corr[1:3, 1:3], log.p = TRUE)
  expect_log_close(pmvchisq(q, 5, corr[1:3, 1:3], log.p = TRUE), log_p / 2, 1e-8)
  expect_relative(qmvchisq(0.95, 3, diag(40)), qchisq(0.95^(1 / 40), 3), 1e-10)
  expect_relative(qmvchisq(0.95, 3, matrix(1, 40, 40)), qchisq(0.95, 3), 1e-10)
})

test_that("a sampled quantile has the standard error that it states", {
  set.seed(5)
  corr <- from_loadings(rep(0.9, 12))
  exact <- qmvchisq(0.01, 2, corr, lower.tail = FALSE)
  scores <- replicate(30, {
    q <- qmvchisq(0.01, 2, corr, FALSE, method = "sampling", draws = 500)
    (q - exact) / attr(q, "std_error")
  })
  expect_lt(abs(mean(scores)), 0.6)
  expect_lt(abs(log(sd(scores))), log(1.5))
})

test_that("draws have the right margins, correlations and maximum", {
  set.seed(6)
  matrices <- list(from_upper(0.8, 0.4, -0.1), from_upper(0.5, -0.5, 0.5))
  for (corr in matrices) for (df in c(1, 2, 9)) {
    draws <- rmvchisq(20000, df, corr)
    expect_gt(min(apply(draws, 2, function(x) ks.test(x, "pchisq", df)$p.value)), 1e-3)
    expect_lt(max(abs(cor(draws) - corr^2)), 0.04)
    beyond <- mean(do.call(pmax, as.data.frame(draws)) > 2 * df)
    expect_lt(abs(beyond - upper_mvchisq(2 * df, df, corr)), 0.012)
  }
})

test_that("draws follow R's conventions", {
  corr <- from_upper(0.5)
  expect_identical(dim(rmvchisq(0, 2, corr)), c(0L, 2L))
  expect_identical(dim(rmvchisq(c(7, 7, 7), 2, corr)), c(3L, 2L))
  colnames(corr) <- c("a", "b")
  set.seed(1)
  first <- rmvchisq(2, 2, corr)
  set.seed(1)
  expect_identical(rmvchisq(2, 2, corr), first)
  expect_identical(colnames(first), c("a", "b"))
  expect_error(rmvchisq(-1, 2, corr), "`n`")
})

test_that("a sampled quantile inverts the probability that the same seed gives", {
  corr <- toeplitz(0.9^(0:39))
  set.seed(6)
  q <- qmvchisq(c(0.05, 1e-8), 3, corr, FALSE, method = "sampling", draws = 2000)
  set.seed(6)
  expect_relative(upper_mvchisq(q, 3, corr, method = "sampling", draws = 2000), c(0.05, 1e-8), 1e-3)
})
