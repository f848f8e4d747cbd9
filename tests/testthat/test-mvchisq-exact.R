log_sum <- function(x) max(x) + log(sum(exp(x - max(x))))

# Two variables are independent gamma variables given a negative binomial count.
log_pair_tail <- function(q, df, r, lower) {
  count <- 0:20000
  own <- pgamma(q / (2 * (1 - r^2)), df / 2 + count, log.p = TRUE)
  beyond <- pgamma(q / (2 * (1 - r^2)), df / 2 + count, lower.tail = FALSE, log.p = TRUE)
  given <- if (lower) 2 * own else beyond + log1p(exp(own))
  log_sum(dnbinom(count, df / 2, 1 - r^2, log = TRUE) + given)
}

# Vectors at these angles in a plane, with df = 1: the radius is Rayleigh, in a uniform direction.
planar_tail <- function(q, angles, lower) {
  tail <- function(direction) {
    reach <- vapply(direction, function(d) max(cos(d - angles)^2), 0)
    pchisq(q / reach, 2, lower.tail = lower) / pi
  }
  kinks <- sort(unique(c(0, pi, outer(c(outer(angles, angles, "+")), c(-pi, 0, pi), "+") / 2)))
  kinks <- kinks[kinks >= 0 & kinks <= pi]
  part <- function(a, b) integrate(tail, a, b, rel.tol = 1e-11, abs.tol = 0)$value
  sum(mapply(part, kinks[-length(kinks)], kinks[-1]))
}

test_that("every reference value is met, within the stated error", {
  for (case in mvchisq_cases()) {
    p <- expect_silent(pmvchisq(case$q, case$df, case$corr, lower.tail = FALSE))
    expect_identical(attr(p, "method"), "exact")
    expect_relative(p, case$upper, min(1e-7, attr(p, "rel_error") + 1e-10))
  }
})

test_that("two variables are right in both tails, beyond the range of doubles", {
  for (df in c(1, 2, 7, 300)) for (r in c(0.05, -0.6, 0.95)) for (lower in c(TRUE, FALSE)) {
    q <- qchisq(c(-0.5, -5, -60, if (lower) -300 else -900), df, lower.tail = lower, log.p = TRUE)
    expect_log_close(pmvchisq(q, df, from_upper(r), lower, log.p = TRUE),
                     vapply(q, log_pair_tail, 0, df, r, lower), 1e-8)
  }
})

test_that("one degree of freedom agrees with mvtnorm", {
  skip_if_not_installed("mvtnorm")
  set.seed(1)
  for (size in rep(2:4, c(2, 6, 12))) {
    corr <- random_correlation(size, size + 1)
    q <- runif(1, 0.5, 9)
    limit <- rep(sqrt(q), size)
    inside <- mvtnorm::pmvnorm(-limit, limit, corr = corr, maxpts = 2e5, abseps = 1e-7)
    expect_lt(abs(pmvchisq(q, 1, corr) - inside), 1e-7 + 2 * attr(inside, "error"))
  }
})

test_that("singular matrices keep every variable", {
  for (angles in list(c(0, pi / 3, 2 * pi / 3), c(0, 0.01, 1.2), c(0, 0.4, 1.1, 2))) {
    corr <- cos(outer(angles, angles, "-"))
    # Rounding leaves the second matrix only nearly singular, which a tiny threshold would see.
    for (q in c(if (angles[2] > 0.1) 1e-200, 1e-7, 0.3)) {
      expect_relative(pmvchisq(q, 1, corr), planar_tail(q, angles, TRUE), 1e-7)
    }
    for (q in c(4, 50, 900)) {
      expect_relative(upper_mvchisq(q, 1, corr), planar_tail(q, angles, FALSE), 1e-7)
    }
  }
})

test_that("four variables of rank three agree with simulation", {
  set.seed(2)
  corr <- diag(4) * 4 / 3 - 1 / 3
  sampled <- pmvchisq(12, 2, corr, FALSE, method = "sampling", draws = 1e5)
  exact <- expect_silent(upper_mvchisq(12, 2, corr, method = "exact"))
  expect_lt(abs(exact - sampled), 4 * attr(sampled, "std_error"))
})

test_that("a tiny threshold gives the density at the origin times the volume", {
  set.seed(3)
  for (size in 2:4) for (df in c(1, 6)) {
    corr <- random_correlation(size)
    expected <- size * pchisq(1e-30, df, log.p = TRUE) - df / 2 * log(det(corr))
    expect_log_close(pmvchisq(1e-30, df, corr, log.p = TRUE), expected, 1e-8)
  }
})

test_that("lower tails hold for many degrees of freedom", {
  loadings <- c(0.9, 0.85, 0.8)
  given <- function(t) {
    inside <- sapply(loadings, function(a) pchisq(150 / (1 - a^2), 200, a^2 * t / (1 - a^2)))
    dchisq(t, 200) * apply(inside, 1, prod)
  }
  expected <- integrate(given, 80, 220, rel.tol = 1e-10, abs.tol = 0)$value
  expect_relative(pmvchisq(150, 200, from_loadings(loadings)), expected, 1e-7)
  expect_silent(pmvchisq(100, 200, from_upper(0.8, 0.4, 0.8)))
})

test_that("remote tails tend to M times that of one variable", {
  q <- c(1e5, 1e9, 1e15, 1e300)
  for (corr in list(from_upper(0.8, 0.4, 0.8), toeplitz(0.9^(0:3)), from_loadings(rep(0.9, 30)))) {
    p <- expect_silent(pmvchisq(q, 2, corr, lower.tail = FALSE, log.p = TRUE))
    expect_log_close(p, log(nrow(corr)) - q / 2, 1e-9)
  }
})

test_that("blocks are found in any order, with copies and changes of sign", {
  set.seed(4)
  blocks <- list(random_correlation(3), from_loadings(c(1, 0.9, -0.5, 0.3, 0.7, 0.2)), diag(1),
                 random_correlation(4, 12))
  corr <- matrix(0, 14, 14)
  members <- split(1:14, rep(1:4, c(3, 6, 1, 4)))
  for (k in 1:4) corr[members[[k]], members[[k]]] <- blocks[[k]]
  picked <- sample(c(1:14, 2, 2, 5, 13))
  corr <- corr[picked, picked] * tcrossprod(sample(c(-1, 1), 18, replace = TRUE))
  q <- c(0.5, 8, 90)
  apart <- sapply(blocks, function(block) pmvchisq(q, 3, block, log.p = TRUE))
  expect_relative(pmvchisq(q, 3, corr, log.p = TRUE, method = "exact"), rowSums(apart), 1e-8)
})

test_that("one factor may have zero and unit loadings, and thousands of variables", {
  loadings <- c(0, 1, -1, seq(0.05, 0.99, length.out = 1500))
  q <- 17
  missed <- function(u) {
    a <- loadings[-(1:3)]
    beyond <- function(z) pnorm((a * z - sqrt(q)) / sqrt(1 - a^2))
    2 * dnorm(u) * vapply(u, function(z) prod(1 - beyond(z) - beyond(-z)), 0)
  }
  inside <- pchisq(q, 1) * integrate(missed, 0, sqrt(q), rel.tol = 1e-12)$value
  expect_relative(upper_mvchisq(q, 1, from_loadings(loadings), method = "exact"), 1 - inside, 1e-8)
})

test_that("a correlation near 1 is not taken for 1", {
  # To first order, the excess over one variable's tail is the length's density times E[(Z)+].
  r <- 1 - 1e-12
  excess <- upper_mvchisq(10, 2, from_upper(r)) - exp(-5)
  expect_relative(excess, sqrt(10) * exp(-5) * sqrt((1 - r) * (1 + r) / (2 * pi)), 1e-4)
})

test_that("a value that may miss the accuracy says so", {
  nearly_singular <- from_upper(0.7, -0.02 + 1e-13, 0.7)
  expect_warning(p <- pmvchisq(c(1e-40, 3), 2, nearly_singular), "^1 value.*rel_error")
  expect_identical(attr(p, "rel_error") > 1e-7, c(TRUE, FALSE))
})

test_that("without a route, exact names the alternatives", {
  expect_error(pmvchisq(9, 2, toeplitz(0.7^(0:5)), method = "exact"),
               "markers 1, 2.*auto.*sampling.*product3")
})

test_that("the stated error covers the rounding of a nearly singular matrix", {
  for (bits in c(20, 30, 34)) for (df in c(1, 6)) {
    # With so few bits, the smallest eigenvalue 1 + 3 r is exact.
    r <- round(1 - 2^bits / 3) / 2^bits
    expected <- 4 * pchisq(1e-40, df, log.p = TRUE) - df / 2 * log((1 + 3 * r) * (1 - r)^3)
    p <- suppressWarnings(pmvchisq(1e-40, df, from_upper(rep(r, 6)), log.p = TRUE))
    expect_lt(abs(p - expected), attr(p, "rel_error"))
  }
})
