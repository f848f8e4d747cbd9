# One q at a time goes by the determinant. The weights here come from eigen().

by_eigen <- function(Sigma, A, mu, linear) {
  root <- t(chol(Sigma))
  parts <- eigen(crossprod(root, A %*% root), symmetric = TRUE)
  b <- drop(crossprod(root %*% parts$vectors, A %*% mu + linear / 2))
  chisq_sum(parts$values, ncp = (b / parts$values)^2,
            shift = sum(mu * (A %*% mu + linear)) - sum(b^2 / parts$values))
}

test_that("tails from a matrix are those of its eigenvalues, and rel_error covers them", {
  set.seed(1)
  for (round in 1:120) {
    rows <- sample(c(4:20, 47, 130), 1)
    Sigma <- crossprod(matrix(rnorm(3 * rows^2), 3 * rows)) / rows
    if (round %% 5 == 0) Sigma <- Sigma + 30
    turn <- qr.Q(qr(matrix(rnorm(rows^2), rows)))
    A <- switch(round %% 4 + 1, diag(rows), diag(2^runif(rows, -5, 5)),
                turn %*% (runif(rows, 0.2, 2) * t(turn)),
                turn %*% (runif(rows, 0.2, 2) * sample(c(-1, 1), rows, TRUE) * t(turn)))
    mu <- rnorm(rows) * (round %% 3 == 0)
    linear <- rnorm(rows) * (round %% 7 == 0)
    form <- quadform(Sigma, A, mu, linear, shift = round %% 2)
    weights <- by_eigen(Sigma, (A + t(A)) / 2, mu, linear)
    for (lower in c(TRUE, FALSE)) {
      q <- qquadform(10^-runif(1, 0, if (lower) 4 else 40), weights, lower)
      got <- pquadform(q + round %% 2, form, lower, details = TRUE)
      expect_lt(abs(got$log_p - pquadform(q, weights, lower, TRUE)), got$rel_error + 2e-12)
      expect_identical(got$status, "ok")
    }
  }
})

test_that("equal weights in a dense matrix are chi-square, in any tail and any units", {
  for (rows in c(5, 64, 300)) for (unit in c(1e-150, 1, 1e150)) {
    form <- quadform(unit * (diag(rows) - 1 / rows))
    for (ln_p in c(-0.7, -30, -1e4, -1e9)) {
      q <- qchisq(ln_p, rows - 1, lower.tail = FALSE, log.p = TRUE)
      expect_log_close(pquadform(unit * q, form, FALSE, TRUE),
                       pchisq(q, rows - 1, lower.tail = FALSE, log.p = TRUE))
    }
    q <- qchisq(1e-6, rows - 1)
    expect_relative(pquadform(unit * q, form), pchisq(q, rows - 1), 1e-10)
  }
})

test_that("a mean beyond the range of doubles is refused by name", {
  expect_error(pquadform(1, quadform(toeplitz(0.5^(0:5)), mu = rep(1e200, 6))), "`mu` is too large")
})

test_that("a linear term and a shift complete the square", {
  Sigma <- toeplitz(0.6^(0:7))
  A <- toeplitz(c(2, 0.5, rep(0, 6)))
  centre <- sin(1:8)
  moved <- quadform(Sigma, A, linear = 2 * A %*% centre, shift = sum(centre * A %*% centre))
  plain <- quadform(Sigma, A, centre)
  for (method in c("exact", "mr", "saddlepoint", "leading", "auto")) {
    expect_relative(pquadform(c(9, 200), moved, FALSE, method = method),
                    pquadform(c(9, 200), plain, FALSE, method = method), 1e-9)
  }
  expect_relative(cumulants(moved, 5), cumulants(plain, 5), 1e-12)
  normal <- quadform(Sigma, 0 * A, centre, linear = 1:8, shift = 3)
  expect_relative(pquadform(-20, normal),
                  pnorm(-20, 3 + sum(1:8 * centre), sqrt(sum(1:8 * Sigma %*% 1:8))), 1e-10)
})

test_that("independent blocks have the tails of their known eigenvalues, in any order", {
  # Exchangeable blocks: 1 + (m - 1) r once, and 1 - r for the rest. Some are singular or zero.
  sizes <- c(90, 1, 60, 60, 30, 59)
  correlations <- c(0.5, 0, 1, 0.25, -1 / 32, 0.75)
  variances <- c(1, 3, 0.125, 1, 2^-30, 0)
  block <- rep(seq_along(sizes), sizes)
  Sigma <- outer(block, block, "==") * (correlations * variances)[block]
  diag(Sigma) <- variances[block]
  weights <- variances * c(1 + (sizes - 1) * correlations, 1 - correlations)
  truth <- chisq_sum(weights, df = c(rep(1, 6), sizes - 1))
  set.seed(1)
  for (order in list(seq_along(block), sample(length(block)))) {
    shuffled <- Sigma[order, order]
    for (form in list(quadform(shuffled), quadform(rep(1, 300), shuffled))) {
      for (method in c("exact", "auto")) {
        for (q in c(5, 170, 5000)) {
          got <- pquadform(q, form, q < 100, method = method, details = TRUE)
          expect_identical(got$status, "ok")
          expect_log_close(got$log_p, pquadform(q, truth, q < 100, log.p = TRUE))
        }
      }
    }
  }
  # A mean links the blocks. This one lies along the first block's leading eigenvector.
  noncentral <- chisq_sum(weights, df = c(rep(1, 6), sizes - 1), ncp = c(90 / 45.5, numeric(11)))
  expect_log_close(pquadform(900, quadform(Sigma, mu = 1 * (block == 1)), FALSE, log.p = TRUE),
                   pquadform(900, noncentral, FALSE, log.p = TRUE))
  # One damaged block is found among sound ones.
  Sigma[1:90, 1:90] <- Sigma[1:90, 1:90] * (abs(outer(1:90, 1:90, "-")) < 20)
  expect_error(pquadform(170, quadform(Sigma)), "semi-definite")
})
