by_auto <- function(q, form, tol = 0.01, lower.tail = FALSE) {
  pquadform(q, form, lower.tail, method = "auto", tol = tol, details = TRUE)
}

sketched_case <- function(...) tangled(known_case(...))

# A covariance that decays as r^|i - j|, and its eigenvalues by the zeros of its recurrence.
autoregression <- function(d, r) {
  angles <- vapply(seq_len(d), function(k) {
    phase <- function(x) (d + 1) * x + 2 * atan2(r * sin(x), 1 - r * cos(x)) - k * pi
    uniroot(phase, c(0, pi), tol = 1e-14)$root
  }, 0)
  list(Sigma = toeplitz(r^(seq_len(d) - 1)), weights = (1 - r^2) / (1 - 2 * r * cos(angles) + r^2))
}

# A sparse tridiagonal matrix with a unit diagonal, and its eigenvalues.
neighbours <- function(d, r) {
  list(matrix = Matrix::bandSparse(d, k = 0:1, diagonals = list(rep(1, d), rep(r, d)),
                                   symmetric = TRUE),
       weights = 1 + 2 * r * cos(seq_len(d) * pi / (d + 1)))
}

smooth <- autoregression(1400, 0.98)
smooth$form <- quadform(smooth$Sigma)

test_that("auto is within tol on varied forms, and its estimate covers its error", {
  skip_if_not_installed("Matrix")
  outcomes <- do.call(rbind, lapply(1:21, function(seed) {
    case <- varied_case(seed)
    rbind(varied_outcome(case, "auto", 1e-2), varied_outcome(case, "auto", 1e-4))
  }))
  expect_identical(unique(outcomes$status), "ok")
  expect_true(all(outcomes$error <= outcomes$tol & outcomes$rel_error <= outcomes$tol))
  cheap <- outcomes[outcomes$method != "exact", ]
  expect_gt(nrow(cheap), 50)
  expect_lte(max(cheap$error / (cheap$rel_error + 1e-9)), 1)
})

test_that("auto's estimate covers its error where the spectrum is known", {
  skip_if_not_installed("Matrix")
  # Version 0.2.0 misses in these: with repeated eigenvalues, with one weight that dominates, and
  # where A undoes a Sigma of condition beyond 2^50.
  hard <- c(8, 418, 534, 473, 501, 265, 528)
  outcomes <- do.call(rbind, lapply(c(hard, 11:22), function(seed) {
    known_outcome(sketched_case(seed), "auto", 0.05, lower = seed %in% c(265, 528, 11:15))
  }))
  # Here A is 1e11 where Sigma is nearly singular.
  undone <- known_outcome(sketched_case(100030, 64 * 14:22), "auto", 0.01, FALSE, 10^-c(6, 30))
  # Here the far lower tail rests on eigenvalues whose powers are lost in the traces' rounding.
  lost <- known_outcome(sketched_case(300666, 64 * 13:20), "auto", 1e-6, TRUE, 10^-c(12, 20))
  cheap <- sketched(rbind(outcomes, undone, lost))
  expect_gt(nrow(cheap), 80)
  expect_lte(max(cheap$error / cheap$rel_error), 1)
})

test_that("auto's estimate covers its error with traces in single precision", {
  outcomes <- do.call(rbind, lapply(1:14, function(seed) {
    known_outcome(dense_case(seed, 1024), "auto", 0.01, seed %% 4 == 0, 10^-c(1, 3, 6, 8))
  }))
  cheap <- sketched(outcomes)
  expect_length(unique(cheap$construction), 4)
  expect_gt(sum(cheap$method == "leading"), 3)
  expect_lte(max(cheap$error / cheap$rel_error), 1)
})

test_that("with two dense matrices, auto sketches the form in standard normals", {
  outcomes <- do.call(rbind, lapply(1:8, function(seed) {
    known_outcome(two_dense_case(seed, 1024), "auto", 0.01, seed %% 4 == 0, 10^-c(1, 3, 6))
  }))
  expect_true(all(outcomes$error <= outcomes$rel_error))
  expect_gt(nrow(sketched(outcomes)), 12)
})

test_that("where that falls short, auto gives the exact method's very result", {
  case <- two_dense_case(2, 1024)
  q <- qquadform(c(1e-2, 1e-200), case$truth, lower.tail = FALSE)
  details <- by_auto(q, case$form)
  expect_identical(details$method == "exact", c(FALSE, TRUE))
  exact <- pquadform(q, case$form, lower.tail = FALSE, tol = 0.01, details = TRUE)
  expect_identical(details[2, ], exact[2, ])
  expect_log_close(pquadform(q, case$form, FALSE, TRUE), log(c(1e-2, 1e-200)))
})

test_that("a flat spectrum needs no exact method, and seldom a fourth trace", {
  # The eigenvalues of 32 equal blocks, in an order that leaves no zero entries.
  set.seed(1)
  weights <- sample(rep(1 / sqrt(1:64), 32))
  form <- quadform(hadamard_turned(weights))
  levels <- 10^-c(2, 6, 12)
  q <- qquadform(levels, weights, lower.tail = FALSE)
  results <- lapply(1:2, function(threads) {
    previous <- options(quadtail.threads = threads)
    on.exit(options(previous))
    by_auto(q, form)
  })
  expect_identical(results[[1]], results[[2]])
  expect_identical(results[[1]]$method, c("lanczos", "lanczos", "leading"))
  expect_true(all(abs(results[[1]]$p / levels - 1) <= pmin(results[[1]]$rel_error, 0.01)))
})

test_that("auto does not trust a rule whose nodes reach past a pole", {
  skip_if_not_installed("Matrix")
  lower <- known_outcome(sketched_case(200115, 64 * 13:20), "auto", 0.05, TRUE, 10^-0.4)
  upper <- known_outcome(sketched_case(200664, 64 * 13:20), "auto", 1e-4, FALSE, 10^-0.4)
  expect_identical(c(lower$method, upper$method), c("exact", "exact"))
})

test_that("auto's estimate covers its error with repeated eigenvalues and a mean", {
  skip_if_not_installed("Matrix")
  for (seed in 149:153) {
    set.seed(seed)
    v <- rexp(10)^3
    each <- rep(v, each = 150)
    Sigma <- Matrix::kronecker(Matrix::Diagonal(x = each), toeplitz(c(1, 0.3)))
    truth <- chisq_sum(c(1.3 * v, 0.7 * v), df = 150, ncp = rep(c(300 / 1.3, 0), each = 10))
    case <- list(seed = seed, kinds = list(mean = "even"), Sigma = Sigma, A = NULL,
                 mu = rep(sqrt(each), each = 2), truth = truth)
    cheap <- sketched(known_outcome(tangled(case), "auto", 0.01, FALSE, 10^-c(1, 6, 12, 20, 30)))
    expect_gt(nrow(cheap), 2)
    expect_lte(max(cheap$error / cheap$rel_error), 1)
  }
})

test_that("auto climbs only as far as tol and the tail need, and names its route", {
  levels <- c(0.4, 1e-3, 2.5e-6)
  q <- qquadform(levels, smooth$weights, lower.tail = FALSE)
  for (tol in c(1e-2, 1e-4, 1e-10)) {
    details <- by_auto(q, smooth$form, tol)
    expect_relative(details$p, levels, tol)
    expect_true(all(details$rel_error <= tol))
    if (tol != 1e-4) expect_setequal(details$method, if (tol == 1e-2) "lanczos" else "exact")
  }
  # Far down the lower tail, the upper is still cheap.
  far <- qquadform(1e-200, smooth$weights)
  expect_identical(by_auto(c(far, 1e-3), smooth$form)[c("p", "method")],
                   data.frame(p = c(1, 1), method = "lanczos"))
  expect_relative(by_auto(far, smooth$form, lower.tail = TRUE)$p, 1e-200, 0.01)
  expect_identical(by_auto(c(-Inf, -1, 0, Inf, NA), smooth$form)$p, c(1, 1, 1, 0, NA))
  expect_identical(by_auto(30, c(6, 3, 1))$method, "exact")
  expect_identical(by_auto(30, quadform(diag(3) + 1))$method, "exact")
})

test_that("auto is reproducible, whatever the threads and the other points", {
  set.seed(1)
  seed <- .Random.seed
  q <- qquadform(10^-c(1, 12, 4, 100), smooth$weights, lower.tail = FALSE)
  results <- lapply(1:2, function(threads) {
    previous <- options(quadtail.threads = threads)
    on.exit(options(previous))
    by_auto(q, smooth$form, 1e-3)$p
  })
  expect_identical(results[[1]], results[[2]])
  expect_identical(vapply(q, function(one) by_auto(one, smooth$form, 1e-3)$p, 0), results[[1]])
  expect_identical(.Random.seed, seed)
  for (count in c(200, 20000)) {
    many <- seq(q[1], q[3], length.out = count)
    expect_relative(by_auto(many, smooth$form)$p, pquadform(many, smooth$weights, FALSE), 0.01)
  }
})

test_that("auto gives quantiles, the ends of the support among them", {
  levels <- c(1e-9, 0.01, 0.5, 0.999)
  for (lower in c(TRUE, FALSE)) {
    q <- qquadform(levels, smooth$form, lower, method = "auto", tol = 0.01)
    found <- pquadform(q, smooth$weights, lower)
    expect_relative(pmin(found, 1 - found), pmin(levels, 1 - levels), 0.01)
  }
  expect_identical(qquadform(0:1, smooth$form, method = "auto", tol = 0.01), c(0, Inf))
  moved <- quadform(smooth$Sigma, rep(-1, 1400), shift = 7)
  expect_identical(qquadform(0:1, moved, method = "auto", tol = 0.01), c(-Inf, 7))
})

test_that("auto gives the exact method's caveat for a slightly indefinite Sigma", {
  rounded <- round(autoregression(1400, 0.995)$Sigma, 2)
  q <- qquadform(1e-5, eigen(rounded, TRUE, only.values = TRUE)$values, lower.tail = FALSE)
  expect_warning(details <- by_auto(q, quadform(rounded)), "slightly indefinite")
  expect_identical(details$method, "lanczos")
  expect_match(details$status, "slightly indefinite")
  expect_relative(details$p, 1e-5, 0.01)
})

test_that("no status of auto depends on the order of q, or on the other points", {
  skip_if_not_installed("Matrix")
  # One negative eigenvalue, among so many small ones that only the exact method finds it.
  set.seed(1)
  weights <- c(-1e-4, runif(1023))
  form <- quadform(with_diagonal(hadamard_blocks(16, 1024), weights))
  q <- qquadform(c(0.3, 1e-250, 0.1), weights, lower.tail = FALSE)
  details <- suppressWarnings(by_auto(q, form))
  expect_identical(details$method == "exact", c(FALSE, TRUE, FALSE))
  expect_identical(details$status[-2], c("ok", "ok"))
  expect_match(details$status[2], "slightly indefinite")
  turned <- c(2, 3, 1)
  expect_identical(suppressWarnings(by_auto(q[turned], form))$status, details$status[turned])
  for (p in list(c(0.3, 1e-250), c(1e-250, 0.3))) {
    expect_warning(qquadform(p, form, FALSE, method = "auto", tol = 0.01), "1 of 2")
  }
})

test_that("beyond the exact method's size, auto meets tol or says that it cannot", {
  skip_if_not_installed("Matrix")
  Sigma <- neighbours(40001, 0.4)
  A <- neighbours(40001, -0.7)
  forms <- list(quadform(Sigma$matrix), quadform(Sigma$matrix, A$matrix))
  weights <- list(Sigma$weights, Sigma$weights * A$weights)
  for (k in 1:2) {
    q <- qquadform(1e-8, weights[[k]])
    expect_silent(details <- by_auto(q, forms[[k]], 1e-3, lower.tail = TRUE))
    expect_relative(details$p, 1e-8, 1e-3)
  }
  # With neither matrix diagonal, there is no exact route that stays sparse.
  q <- qquadform(1e-8, weights[[2]], lower.tail = FALSE)
  expect_warning(details <- by_auto(q, forms[[2]], 1e-12), "too large for the exact method")
  expect_relative(details$p, 1e-8, details$rel_error)
})

test_that("auto serves lists and scans, and a bad form loses only its own result", {
  q <- qquadform(1e-4, smooth$weights, lower.tail = FALSE)
  cut <- quadform(smooth$Sigma * (abs(row(smooth$Sigma) - col(smooth$Sigma)) < 20))
  expect_warning(details <- by_auto(q, list(smooth$form, cut, smooth$weights)), "1 of 3")
  expect_identical(details$method[-2], c("lanczos", "exact"))
  expect_relative(details$p[-2], c(1e-4, 1e-4), 0.01)
  expect_identical(details$p[2], NA_real_)
  scan <- scan_quadforms(1, function(key) list(q = q, form = smooth$form), method = "auto",
                         tol = 0.01)
  expect_identical(scan$p, details$p[1])
})

test_that("auto does not take a Sigma of low rank for an indefinite one", {
  set.seed(1)
  root <- matrix(rnorm(1200 * 10), 1200)
  signs <- rnorm(1200)
  q <- qquadform(1e-6, eigen(crossprod(root, signs * root), TRUE)$values, lower.tail = FALSE)
  expect_silent(details <- by_auto(q, quadform(tcrossprod(root), signs)))
  expect_identical(details$method, "lanczos")
  expect_relative(details$p, 1e-6, 1e-6)
})
