# The screen of the methods that never decompose Sigma.
screened_methods <- c("sw", "mr", "hbe", "wu", "leading")

upper_by <- function(q, Sigma, method, ...) {
  pquadform(q, quadform(Sigma, ...), lower.tail = FALSE, method = method)
}

within_band <- function(Sigma, width) Sigma * (abs(row(Sigma) - col(Sigma)) <= width)

test_that("LD that was cut to a band is refused, dense or sparse, in any units", {
  skip_if_not_installed("snpStats")
  ld <- ceu_correlation(1:200)
  units <- 10^seq(-3, 0, length.out = nrow(ld))
  for (width in c(5, 20, 50)) {
    band <- within_band(ld, width)
    for (Sigma in list(band, Matrix::Matrix(band, sparse = TRUE), band * tcrossprod(units),
                       round(band, 2))) {
      for (method in screened_methods) {
        expect_error(upper_by(900, Sigma, method), "`Sigma` must be positive semi-definite")
      }
      expect_error(cumulants(quadform(Sigma, rexp(nrow(ld)))), "quadtail-matrices")
    }
  }
  for (markers in list(1:130, 1:300, 1:600)) {
    band <- within_band(ceu_correlation(markers), 50)
    for (method in c("sw", "mr")) expect_error(upper_by(900, band, method), "`Sigma`")
  }
  large <- quadform(within_band(toeplitz(0.99^(0:1499)), 40))
  expect_error(pquadform(3000, large, method = "auto", tol = 0.01), "`Sigma`")
  expect_error(pquadform(3000, large, method = "sw"), "`Sigma`")
})

test_that("a zero or halved diagonal is refused, and the advice mends it", {
  skip_if_not_installed("snpStats")
  ld <- ceu_correlation(1:200)
  for (diagonal in list(0, 0.5, c(0, rep(1, nrow(ld) - 1)))) {
    Sigma <- ld
    diag(Sigma) <- diagonal
    for (method in screened_methods) expect_error(upper_by(900, Sigma, method), "diag")
  }
  expect_error(upper_by(900, Sigma, "mr"), "diag(Sigma) <- 1", fixed = TRUE)
  diag(Sigma) <- 1
  expect_relative(upper_by(900, Sigma, "mr"),
                  pquadform(900, eigen(ld)$values, lower.tail = FALSE, method = "mr"), 1e-8)
})

test_that("a clearly negative direction is found at every size, and beside a large variance", {
  for (d in c(3, 6, 17, 70, 250)) {
    opposed <- diag(1 + 2 / d, d) - 2 / d
    for (method in c("sw", "mr")) expect_error(upper_by(d, opposed, method), "`Sigma`")
  }
  hidden <- diag(c(1e6, 1.7, 1.7, 1.7))
  hidden[-1, -1] <- hidden[-1, -1] - 0.7
  expect_error(cumulants(quadform(hidden, c(1e-6, 1, 1, 1))), "`Sigma`")
})

test_that("rounding, pairwise deletion and noise beside a constant pass in silence", {
  skip_if_not_installed("snpStats")
  set.seed(1)
  calls <- ceu_genotypes(1:200)
  ld <- ceu_correlation(1:200)
  beside_constant <- rbind(cbind(ld, 1e-17), c(rep(1e-17, nrow(ld)), 0))
  rare <- matrix(rbinom(300 * 150, 1, rep(c(0.003, 0.3), each = 300)), 300) %*%
    toeplitz(c(1, 0.02, numeric(148)))
  for (Sigma in list(round(ld, 2), cor(calls, use = "pairwise"), cov(calls, use = "pairwise"),
                     round(cov(calls, use = "pairwise"), 2), round(cov(rare), 2),
                     beside_constant)) {
    weights <- eigen(Sigma, symmetric = TRUE)$values
    q <- qquadform(2.5e-6, weights, lower.tail = FALSE)
    for (method in screened_methods) expect_silent(upper_by(q, Sigma, method))
    # The negative eigenvalues are kept.
    expect_relative(cumulants(quadform(Sigma)), cumulants(weights), 1e-10)
    expect_relative(upper_by(q, Sigma, "leading"), 2.5e-6, 1e-3)
  }
})

test_that("leading answers for a slightly indefinite Sigma with a general A", {
  skip_if_not_installed("snpStats")
  pairwise <- cor(ceu_genotypes(1:400), use = "pairwise")
  for (Sigma in list(round(ceu_correlation(1:400), 2), pairwise)) {
    d <- nrow(Sigma)
    for (A in list(diag(d) + 0.5, toeplitz(0.6^(1:d)), toeplitz(c(1, -0.45, numeric(d - 2))))) {
      root <- chol(A)
      weights <- eigen(root %*% Sigma %*% t(root), symmetric = TRUE)$values
      q <- qquadform(2.5e-6, weights, lower.tail = FALSE)
      expect_silent(p <- upper_by(q, Sigma, "leading", A))
      expect_relative(p, 2.5e-6, 0.01)
    }
  }
})

test_that("the methods that take weights pass on the caveat", {
  skip_if_not_installed("snpStats")
  rounded <- round(ceu_correlation(1:60), 2)
  weights <- eigen(rounded, symmetric = TRUE)$values
  q <- qquadform(1e-3, weights, lower.tail = FALSE)
  for (method in c("saddlepoint", "davies", "imhof", "auto")) {
    expect_warning(p <- upper_by(q, rounded, method), "slightly indefinite")
    expect_relative(p, 1e-3, if (method == "saddlepoint") 0.2 else 1e-5)
  }
})
