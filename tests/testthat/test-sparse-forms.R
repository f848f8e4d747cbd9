skip_if_not_installed("Matrix")

# More rows than a dense matrix may have, so that only the sparse route can answer.
n <- 40401
# The eigenvalues of durbin_watson(n), whose eigenvectors are cosines; and of a grid's neighbours.
series_values <- function(n) 4 * sin(pi * (seq_len(n) - 1) / (2 * n))^2
cosines <- function(n, k) cos(outer(seq_len(n) - 0.5, k) * pi / n)
grid_values <- function(sides) {
  as.vector(Reduce(function(x, y) outer(x, y, "+"),
                   lapply(sides, function(side) 2 * cos(pi * seq_len(side) / (side + 1)))))
}
log_tail_at_zero <- function(weights, lower, ncp = 0) {
  pquadform(0, chisq_sum(weights, ncp = ncp), lower.tail = lower, log.p = TRUE)
}

test_that("varied sparse forms and ratios agree with dense eigenvalues in both tails", {
  for (seed in if (identical(Sys.getenv("NOT_CRAN"), "true")) 1:8 else 1:2) {
    results <- sparse_errors(seed, c(0.2, 1e-60))
    expect_identical(unique(results$status), "ok")
    expect_lt(max(results$error, results$quantile_error), 1e-10)
  }
})

test_that("a long Durbin-Watson test has ten digits, and its stated error covers", {
  A <- durbin_watson(n)
  weights <- series_values(n)[-(1:3)]
  for (q in c(0.01, 1.8, 1.97, 2, 2.05, 3.9)) {
    got <- pquadratio(q, A, lower.tail = q <= 2, covariates = cosines(n, 0:2), details = TRUE)
    truth <- log_tail_at_zero(weights - q, q <= 2)
    expect_identical(got$status, "ok")
    expect_log_close(got$log_p, truth)
    expect_lt(abs(got$log_p - truth), got$rel_error + 1e-14 * abs(truth))
  }
})

test_that("a tail does not depend on which places A and B store", {
  weights <- series_values(n)
  A <- methods::as(durbin_watson(n), "generalMatrix")
  truth <- log_tail_at_zero(weights - 1.97, TRUE)
  with_entry <- function(x) {
    entries <- Matrix::summary(A)
    Matrix::sparseMatrix(c(entries$i, 1), c(entries$j, 3), x = c(entries$x, x))
  }
  # A stored zero, and rounding with no mirror image.
  for (x in c(0, 1e-17)) expect_log_close(pquadratio(1.97, with_entry(x), log.p = TRUE), truth)
  # B has entries where A has none; in the last, A has more than B.
  identity <- Matrix::Diagonal(n)
  expect_log_close(pquadratio(1 / 1.97, identity, A, lower.tail = FALSE, log.p = TRUE), truth)
  expect_log_close(pquadratio(0.4, A, A %*% A + identity, lower.tail = FALSE, log.p = TRUE),
                   log_tail_at_zero(weights - 0.4 * (weights^2 + 1), FALSE))
  expect_log_close(pquadratio(2.5, A %*% A + identity, A, log.p = TRUE),
                   log_tail_at_zero(weights^2 + 1 - 2.5 * weights, TRUE))
})

test_that("the saddlepoint may lie past poles that the covariates remove", {
  # Three large weights, and then two that a rotation mixes with their neighbours.
  weights <- c(50, 30, 20, seq(1, 0, length.out = n - 3))
  turn <- Matrix::bdiag(qr.Q(qr(toeplitz(c(3, 1, 2, 0, 1)))), Matrix::Diagonal(n - 5))
  A <- turn %*% Matrix::Diagonal(n, weights) %*% Matrix::t(turn)
  q <- c(0.5, 0.51, 0.6)
  got <- pquadratio(q, A, covariates = as.matrix(turn[, 1:3]), lower.tail = FALSE, log.p = TRUE)
  expect_log_close(got, sapply(q, function(q) log_tail_at_zero(weights[-(1:3)] - q, FALSE)))
})

test_that("a mean in the span of the covariates changes nothing, and one outside it gives power", {
  A <- durbin_watson(n)
  X <- cosines(n, 0:2)
  weights <- series_values(n)[-(1:3)] - 1.97
  fitted <- drop(X %*% c(1000, -20, 3))
  expect_log_close(pquadratio(1.97, A, mu = fitted, covariates = X, log.p = TRUE),
                   log_tail_at_zero(weights, TRUE))
  got <- pquadratio(1.97, A, mu = fitted + 0.1 * cosines(n, 3), Sigma = rep(4, n), covariates = X,
                    log.p = TRUE)
  expect_log_close(got, log_tail_at_zero(weights, TRUE, c(0.01 * n / 2 / 4, numeric(n - 4))))
})

test_that("a grid is exact as Sigma and as A, by either method, with its density and quantiles", {
  W <- grid_neighbours(c(7, 5800))
  rows <- nrow(W)
  weights <- 1 + 0.2 * grid_values(c(7, 5800))
  Sigma <- Matrix::Diagonal(rows) + 0.2 * W
  q <- rows + c(-5000, 100, 2000)
  for (form in list(quadform(Sigma), quadform(rep(1, rows), Sigma))) {
    for (method in c("exact", "auto")) {
      got <- pquadform(q, form, lower.tail = FALSE, method = method, details = TRUE)
      expect_identical(unique(got$method), "exact")
      expect_log_close(got$log_p, pquadform(q, weights, lower.tail = FALSE, log.p = TRUE))
    }
    loose <- pquadform(q, form, lower.tail = FALSE, method = "auto", tol = 0.01, details = TRUE)
    expect_true(all(abs(loose$log_p - got$log_p) <= loose$rel_error + got$rel_error))
    expect_lt(max(loose$rel_error), 0.01)
    expect_log_close(dquadform(q, form, log = TRUE), dquadform(q, weights, log = TRUE))
    expect_relative(qquadform(1e-8, form), qquadform(1e-8, weights), 1e-13)
    expect_identical(pquadform(c(-Inf, -1, 0, Inf), form), c(0, 0, 0, 1))
    expect_identical(qquadform(0:1, form), c(0, Inf))
  }
})

test_that("one weight may dominate a far tail", {
  Sigma <- Matrix::bdiag(matrix(c(300, 299, 299, 300), 2), durbin_watson(n - 2))
  q <- 2 * n + c(0, 5e3, 1e5, 1e9, 1e13, 1e15, 1e17, 1e20, 1e23, 1e300)
  expect_silent(got <- pquadform(q, quadform(Sigma), lower.tail = FALSE, log.p = TRUE))
  weights <- c(599, 1, series_values(n - 2))
  expect_log_close(got, pquadform(q, weights, lower.tail = FALSE, log.p = TRUE))
})

test_that("a form of low rank ends at 0 without a warning, and a constant ratio at its value", {
  A <- Matrix::sparseMatrix(c(1, 1, 2), c(1, 2, 2), x = c(2, 1, 2), dims = c(n, n),
                            symmetric = TRUE)
  q <- c(-1, 0, 1e-9, 2)
  expect_silent(p <- pquadform(q, quadform(rep(1, n), A)))
  expect_identical(p[1:2], c(0, 0))
  expect_relative(p[3:4], pquadform(q[3:4], c(3, 1)), 1e-10)
  expect_silent(p <- pquadratio(c(1.9, 2, 2.1), 2 * durbin_watson(n), durbin_watson(n)))
  expect_identical(p, c(0, 0, 1))
})

test_that("a sparse form takes a chi-square denominator", {
  form <- quadform(durbin_watson(n))
  q <- 2 * n * c(-1, 0.5, 1.1, 30)
  for (ddf in c(0.01, 12, 1e9)) {
    got <- pquadform(q, form, FALSE, ddf = ddf, details = TRUE)
    expect_identical(unique(got$status), "ok")
    expect_log_close(got$log_p, pquadform(q, series_values(n), FALSE, TRUE, ddf = ddf))
  }
  # A projection on pairs makes an F variable.
  pairs <- Matrix::kronecker(Matrix::Diagonal(n), matrix(0.5, 2, 2))
  f <- c(0.7, 1.4)
  expect_log_close(pquadform(n * f, quadform(pairs), log.p = TRUE, ddf = 30),
                   pf(f, n, 30, log.p = TRUE))
  critical <- qquadform(1e-20, quadform(pairs), lower.tail = FALSE, ddf = 30)
  expect_log_close(pf(critical / n, n, 30, lower.tail = FALSE, log.p = TRUE), log(1e-20), 1e-9)
})

test_that("many q of a sparse form share an integral over the denominator", {
  skip_on_cran()
  pairs <- Matrix::kronecker(Matrix::Diagonal(n %/% 2 + 1), matrix(0.5, 2, 2))
  df <- nrow(pairs) / 2
  f <- seq(1, 1.002, length.out = 160)
  ddf <- 30 + seq_along(f) / 1000
  expect_log_close(pquadform(df * f, quadform(pairs), log.p = TRUE, ddf = ddf),
                   pf(f, df, ddf, log.p = TRUE))
})

test_that("a sparse ratio knows its support", {
  A <- durbin_watson(n)
  X <- cosines(n, 0:2)
  expect_silent(p <- pquadratio(c(-1, 0, 1e-9, 4, 1e300, NA), A, covariates = X, log.p = TRUE))
  expect_identical(p, c(-Inf, -Inf, -Inf, 0, 0, NA))
  expect_lt(max(abs(qquadratio(0:1, A, covariates = X) - series_values(n)[c(4, n)])), 1e-11)
  expect_identical(dquadratio(c(-1, 5), A, covariates = X), c(0, 0))
})

test_that("a sparse ratio has the density and the quantiles of a beta", {
  # Half of each pair's squared difference is one chi-square, and the intercept takes one of the
  # rest.
  A <- Matrix::kronecker(Matrix::Diagonal(20100), matrix(c(1, -1, -1, 1) / 2, 2))
  x <- c(0.3, 0.5, 0.51)
  expect_log_close(dquadratio(x, A, covariates = matrix(1, 40200), log = TRUE),
                   dbeta(x, 20100 / 2, 20099 / 2, log = TRUE), 1e-9)
  expect_relative(qquadratio(c(1e-20, 0.5), A, covariates = matrix(1, 40200)),
                  qbeta(c(1e-20, 0.5), 20100 / 2, 20099 / 2), 1e-12)
})

test_that("many q take a table, and a banded dense matrix takes the sparse route", {
  q <- seq(1.7, 1.95, length.out = 200)
  got <- pquadratio(q, as.matrix(durbin_watson(1000)), covariates = cosines(1000, 0), log.p = TRUE)
  expect_log_close(got, sapply(q, function(q) log_tail_at_zero(series_values(1000)[-1] - q, TRUE)))
})

test_that("threads change no bit of a sparse tail", {
  W <- grid_neighbours(c(60, 60))
  tail <- function() pquadratio(0.2, W, covariates = cosines(3600, 0:1), details = TRUE)
  expect_identical(with_threads(2, tail()), with_threads(1, tail()))
})

test_that("a large Sigma or B that is not semi-definite is judged", {
  bands <- function(x) Matrix::Diagonal(n) + x * grid_neighbours(n)
  expect_error(pquadform(n, quadform(bands(0.7))), "`Sigma` must be positive semi-definite")
  p <- with_one_warning(pquadform(n + 900, quadform(bands(0.502)), log.p = TRUE),
                        "slightly indefinite")
  expect_log_close(p, pquadform(n + 900, 1 + 0.502 * grid_values(n), log.p = TRUE))
  expect_error(pquadratio(1, bands(0.1), bands(0.7)), "`B` must be positive semi-definite")
  expect_error(pquadratio(1, bands(0.1), Sigma = bands(0.1)), "beside a diagonal `Sigma`")
  expect_error(pquadratio(1, bands(0.1), numeric(n)), "`B` must be positive semi-definite")
})

test_that("a pattern that fills in is refused, with advice that works", {
  skip_on_cran()
  set.seed(1)
  rows <- 60000
  links <- Matrix::sparseMatrix(sample(rows, 4 * rows, TRUE), sample(rows, 4 * rows, TRUE), x = 1,
                                dims = c(rows, rows))
  A <- links + Matrix::t(links)
  expect_error(pquadratio(0.03, A), "`A` links too many rows.*pquadform\\(0, .*\"auto\"")
  form <- quadform(rep(1, rows), A - 0.03 * Matrix::Diagonal(rows))
  expect_error(pquadform(0, form), "`A` links too many rows.*\"auto\"")
  # So large a form is nearly normal.
  moments <- cumulants(form, 2)
  expect_relative(pquadform(0, form, method = "auto", tol = 0.01),
                  pnorm(0, moments[1], sqrt(moments[2])), 0.01)
})

test_that("an interrupt ends a sparse elimination", {
  skip_on_os("windows")
  skip_on_cran()
  got <- in_fresh_r(bquote({
    W <- .(grid_neighbours)(c(30, 30, 30))
    system(sprintf("(sleep 0.5; kill -INT %d)", Sys.getpid()), wait = FALSE)
    tryCatch(pquadratio(1:100 / 1000, W), interrupt = function(condition) "interrupted")
  }))
  expect_identical(got, "interrupted")
})
