# The textbook formula, with every power multiplied out.
naive_cumulants <- function(Sigma, A, mu, order) {
  A <- (A + t(A)) / 2
  powers <- list(diag(nrow(A)))
  for (k in seq_len(order)) powers[[k + 1]] <- powers[[k]] %*% A %*% Sigma
  sapply(seq_len(order), function(k) {
    2^(k - 1) * factorial(k - 1) *
      (sum(diag(powers[[k + 1]])) + k * sum(mu * powers[[k]] %*% A %*% mu))
  })
}

test_that("cumulants and spectra match the textbook formula for every kind of matrix", {
  skip_if_not_installed("Matrix")
  set.seed(1)
  kinds <- list(diag, function(d) diag(runif(d), d), function(d) diag(rnorm(d), d),
                function(d) crossprod(matrix(rnorm(d^2), d)), function(d) matrix(rnorm(d^2), d))
  grid <- expand.grid(d = c(1, 2, 7, 150), rank = c(0.4, 2), kind = seq_along(kinds), sparse = 0:3)
  for (row in split(grid, seq_len(nrow(grid)))) {
    Sigma <- tcrossprod(matrix(rnorm(row$d * ceiling(row$rank * row$d)), row$d))
    A <- kinds[[row$kind]](row$d)
    mu <- rnorm(row$d)
    stored <- function(x, sparse) if (sparse) Matrix::Matrix(x, sparse = TRUE) else x
    form <- quadform(stored(Sigma, row$sparse %% 2),
                     if (row$kind > 1) stored(A, row$sparse > 1), mu)
    wanted <- naive_cumulants(Sigma, A, mu, 7)
    got <- list(cumulants(form, 7), cumulants(form), cumulants(form, 2), cumulants(form, 1),
                cumulants(as_chisq_sum(form), 7))
    scale <- wanted[2]^(1:7 / 2) * factorial(1:7)
    error <- function(x) max(abs(x - wanted[seq_along(x)]) / scale[seq_along(x)])
    expect_lt(max(sapply(got, error)), 1e-11)
  }
})

test_that("a dense A beside a diagonal Sigma has the textbook cumulants", {
  set.seed(2)
  for (d in c(3, 97, 250)) {
    variances <- c(0, 10^runif(d - 1, -2, 2))
    A <- matrix(rnorm(d^2), d)
    mu <- rnorm(d)
    wanted <- naive_cumulants(diag(variances), A, mu, 6)
    scale <- wanted[2]^(1:6 / 2) * factorial(1:6)
    for (Sigma in list(variances, diag(variances))) for (order in c(3, 4, 6)) {
      error <- (cumulants(quadform(Sigma, A, mu), order) - wanted[1:order]) / scale[1:order]
      expect_lt(max(abs(error)), 1e-12)
    }
  }
  # The root of 2 would leave 4e-16.
  expect_identical(cumulants(quadform(c(2, 1), rbind(c(1, 3), c(3, -2))))[[1]], 0)
})

test_that("a non-commuting A gives the published exact tail", {
  form <- quadform(toeplitz(0.8^(0:9)), diag((1:10)^2 / 10))
  expect_relative(pquadform(400, form, lower.tail = FALSE), 1.1445e-4, 1e-5)
})

test_that("Mahalanobis distances are chi-square, in any units", {
  for (units in list(rep(1, 6), 10^seq(-6, 6, length.out = 6), rep(1e100, 6), rep(1e-100, 6))) {
    correlation <- toeplitz(0.5^(0:5))
    form <- quadform(correlation * tcrossprod(units), solve(correlation) / tcrossprod(units), units)
    wanted <- pchisq(c(0.01, 5, 30), 6, ncp = sum(solve(correlation)))
    expect_relative(pquadform(c(0.01, 5, 30), form), wanted, 1e-9)
    expect_relative(pquadform(c(0.01, 5, 30), form, method = "ltz"), wanted, 1e-8)
  }
})

test_that("a mean outside the range of Sigma gives a shift and a normal term", {
  turn <- qr.Q(qr(matrix(c(2, 1, 0, 1, 3, 1, 5, 1, 4), 3)))
  turned <- function(x) turn %*% x %*% t(turn)
  Sigma <- turned(diag(c(1, 1, 0)))
  mu <- turn %*% c(0, 0, 2)
  # With X = (Z1, Z2, 2), |X|^2 is 4 plus a chi-square.
  expect_relative(pquadform(c(4.5, 9), quadform(Sigma, mu = mu)), pchisq(c(0.5, 5), 2), 1e-10)
  expect_identical(pquadform(3.999, quadform(Sigma, mu = mu)), 0)
  # X1^2 + 2 X2 X3 + 3 X3^2 = Z1^2 + 4 Z2 + 12.
  sum <- as_chisq_sum(quadform(Sigma, turned(matrix(c(1, 0, 0, 0, 0, 1, 0, 1, 3), 3)), mu))
  expect_relative(c(sum$lambda, sum$sigma, sum$shift), c(1, 4, 12), 1e-12)
  # Within the range there is neither, so the support still starts at 0.
  inside <- as_chisq_sum(quadform(Sigma, diag(3) + 1, turn %*% c(1, 2, 0)))
  expect_identical(c(inside$sigma, inside$shift), c(0, 0))
})

test_that("matrices as people bring them give the clean result", {
  skip_if_not_installed("Matrix")
  Sigma <- toeplitz(c(4L, 2L, 1L, 0L))
  clean <- pquadform(30, eigen(Sigma)$values)
  untidy <- list(Sigma, as.data.frame(Sigma), Matrix::Matrix(Sigma), as.table(Sigma),
                 Matrix::Matrix(Sigma, sparse = TRUE), Sigma + 1e-13 * upper.tri(Sigma))
  for (x in untidy) expect_relative(pquadform(30, quadform(x)), clean, 1e-11)
  expect_relative(pquadform(3, quadform(2)), pchisq(1.5, 1), 1e-10)
  expect_relative(pquadform(1e5, quadform(Matrix::Diagonal(1e5))), pchisq(1e5, 1e5), 1e-10)
})

test_that("a singular Sigma survives rounding, and an indefinite one is refused", {
  set.seed(2)
  singular <- cor(matrix(rnorm(400), 10))
  for (A in list(NULL, diag(40) + 0.1)) {
    expect_relative(pquadform(100, quadform(round(singular, 9), A)),
                    pquadform(100, quadform(singular, A)), 1e-7)
  }
  expect_error(pquadform(1, quadform(1 - diag(2), diag(2) + 1)), "`Sigma` must be positive semi")
  expect_silent(pquadform(100, quadform(round(singular, 2)), method = "mr"))
})

test_that("bad matrices get an error that names the argument and the cause", {
  expect_error(quadform(matrix(1:6, 2)), "`Sigma` must be a square matrix.*2 x 3")
  expect_error(quadform(cbind(1:4)), "`Sigma` must be a square matrix")
  expect_error(quadform(matrix(c(1, 0.2, 0.5, 1), 2)), "`Sigma` must be symmetric")
  expect_error(quadform(matrix(c(1, 0, Inf, 1), 2)), "must be finite; element [1, 2] is Inf",
               fixed = TRUE)
  expect_error(quadform(diag(c(1, -1))), "diag(Sigma)", fixed = TRUE)
  expect_error(quadform(data.frame(a = "x")), "`Sigma` must be numeric")
  expect_error(quadform(diag(2), diag(3)), "`A` must be 2 x 2")
  expect_error(quadform(diag(2), diag(c(1, Inf))), "`A` must be finite")
  expect_error(quadform(diag(2), mu = 1:3), "`mu` must have length 2")
  expect_error(quadform(diag(2), mu = c(1, NA)), "`mu` must be finite")
})

test_that("eigenvalues agree with eigen() where the QR iteration has a hard time", {
  set.seed(3)
  wilkinson <- diag(abs(-10:10) + 2) + (abs(outer(1:21, 1:21, "-")) == 1)
  hard <- list(wilkinson, toeplitz(c(2, 1, rep(0, 199))), kronecker(diag(20), wilkinson[1:8, 1:8]),
               1 / outer(1:40, 0:39, "+"), matrix(1, 130, 130), diag(129) + 1e-9,
               crossprod(matrix(rnorm(2500), 50) * 10^seq(0, -12, length.out = 50)))
  for (Sigma in hard) for (mu in list(NULL, rnorm(nrow(Sigma)))) {
    wanted <- eigen(Sigma, symmetric = TRUE, only.values = TRUE)$values
    got <- c(as_chisq_sum(quadform(Sigma, mu = mu))$lambda, numeric(nrow(Sigma)))[seq_along(wanted)]
    expect_lt(max(abs(got - wanted)), 3e-14 * wanted[1])
  }
})

test_that("real LD works with a general A, rounded or with a mean", {
  skip_if_not_installed("snpStats")
  ld <- ceu_correlation(1:100)
  A <- 0.5 + 0.5 * diag(nrow(ld))
  expect_relative(pquadform(900, quadform(round(ld, 5), A), FALSE),
                  pquadform(900, quadform(ld, A), FALSE), 1e-3)
  # A definite kernel whose weights span many decades leaves no normal term.
  weights <- 10^seq(0, -9, length.out = nrow(ld))
  form <- as_chisq_sum(quadform(ld, A * tcrossprod(weights), rep(0.3, nrow(ld))))
  expect_identical(form$sigma, 0)
})
