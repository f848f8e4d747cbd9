# Forms whose matrices are exact in doubles, so that their weights are known.

# Orthogonal, with entries that are powers of two.
hadamard <- function(rows) {
  if (rows == 1) matrix(1) else kronecker(0.5 - diag(4), hadamard(rows / 4))
}

# Whole numbers, as are those of its inverse; more steps make it worse conditioned.
unimodular <- function(rows, steps) {
  forward <- inverse <- diag(rows)
  for (step in seq_len(steps)) {
    pair <- sample(rows, 2)
    factor <- sample(c(-2, -1, 1, 2), 1)
    forward[pair[1], ] <- forward[pair[1], ] + factor * forward[pair[2], ]
    inverse[, pair[2]] <- inverse[, pair[2]] - factor * inverse[, pair[1]]
  }
  list(forward = forward, inverse = inverse)
}

nearly_singular <- function() {
  rows <- sample(c(4, 16), 1)
  turn <- hadamard(rows)
  weights <- c(1, 2^-sample(0:sample(c(8, 30, 47), 1), rows - 1, TRUE) * rbinom(rows - 1, 1, 0.8))
  centre <- sample(-3:3, rows, TRUE) * rbinom(1, 1, 0.5) * (weights > 0)
  if (runif(1) < 0.5) {
    return(list(form = quadform(turn %*% (weights * t(turn)), mu = turn %*% centre),
                truth = chisq_sum(weights, ncp = centre^2 / pmax(weights, 1e-300))))
  }
  weights <- weights * sample(c(1, sample(c(-1, 1), 1)), rows, TRUE)
  units <- 2^sample(-40:40, rows, TRUE)
  list(form = quadform(diag(units^2), turn %*% (weights * t(turn)) / tcrossprod(units),
                       units * turn %*% centre),
       truth = chisq_sum(weights, ncp = centre^2))
}

ill_conditioned <- function() {
  rows <- sample(2:9, 1)
  change <- unimodular(rows, sample(rows:(6 * rows), 1))
  weights <- sample(c(-2, 0, 1, 1, 3, 8), rows, TRUE) + 16 * (seq_len(rows) == 1)
  centre <- sample(-3:3, rows, TRUE) * sample(c(0, 1, 2^10), 1)
  units <- 2^sample(-40:40, rows, TRUE)
  root <- units * change$forward
  list(form = quadform(tcrossprod(root),
                       crossprod(change$inverse, weights * change$inverse) / tcrossprod(units),
                       root %*% centre),
       truth = chisq_sum(weights, ncp = centre^2))
}

test_that("rel_error and the status cover badly scaled and nearly singular forms", {
  set.seed(1)
  rounds <- as.numeric(Sys.getenv("QUADTAIL_ROUNDING_ROUNDS", 400))
  results <- do.call(rbind, lapply(seq_len(rounds), function(round) {
    case <- if (round %% 2 == 0) nearly_singular() else ill_conditioned()
    lower <- round %% 4 < 2
    q <- suppressWarnings(qquadform(10^-runif(1, 0, sample(c(2, 12, 60), 1)), case$truth, lower))
    if (round %% 7 == 0) q <- 0
    form <- if (round %% 3 == 0) as_chisq_sum(case$form) else case$form
    got <- suppressWarnings(pquadform(q, form, lower, details = TRUE))
    truth <- suppressWarnings(pquadform(q, case$truth, lower, details = TRUE))
    error <- if (got$p == truth$p) 0 else abs(expm1(truth$log_p - got$log_p))
    data.frame(round, ok = got$status == "ok", log_p = truth$log_p, stated = got$rel_error,
               error = max(0, error - truth$rel_error))
  }))
  allowed <- 1e-10 * pmax(1, -results$log_p / 100)
  expect_identical(results$round[results$ok & results$error > allowed], integer())
  expect_identical(results$round[results$error > pmax(2 * results$stated, 1e-13)], integer())
  # The forms are hard enough to be flagged, and not all are.
  expect_gt(mean(results$ok), 0.4)
  expect_gt(mean(!results$ok), 0.1)
})

test_that("the far lower tail keeps the relative errors of its weights", {
  turn <- hadamard(4)
  form <- quadform(turn %*% (2^-c(0, 1, 9, 28) * t(turn)))
  for (q in c(1e-28, 1e-140, 1e-300)) {
    got <- with_one_warning(pquadform(q, form, details = TRUE), "rounding in the matrices")
    expect_lte(abs(got$log_p - log(2^19 / 8) - 2 * log(q)), got$rel_error)
    expect_lt(got$rel_error, 1e-5)
  }
})

test_that("a weight lost in rounding is not a silent zero", {
  for (v in c(1e3, 1e6, 1e7, 1e9)) {
    form <- quadform(matrix(c(v, 0.5, 0.5, 1 / v), 2), c(1, -1))
    truth <- atan2(sqrt(3) / v, 1 - v^-2) / pi
    for (held in list(form, as_chisq_sum(form))) {
      got <- with_one_warning(pquadform(0, held, details = TRUE), "rounding in the matrices")
      expect_true(got$p == 0 && got$rel_error == Inf || abs(truth / got$p - 1) <= got$rel_error)
    }
  }
})

test_that("large means and variances that cancel give the right value or a warning", {
  contrast <- matrix(c(1, -1, 0, -1, 1, 0, 0, 0, 1), 3)
  expect_relative(pquadform(12, quadform(diag(c(1, 1, 0)), contrast, c(1e8, 1e8, 2)), FALSE),
                  pchisq(4, 1, lower.tail = FALSE), 1e-10)
  common <- quadform(diag(8) + 1e12, diag(8) - 1 / 8)
  got <- with_one_warning(pquadform(qchisq(1e-6, 7, lower.tail = FALSE), common, FALSE,
                                    details = TRUE), "rounding in the matrices")
  expect_lte(abs(got$p / 1e-6 - 1), got$rel_error)
  # Here the errors of many like terms would add up, were they multiplied out plainly.
  for (rows in c(300, 700)) {
    common <- quadform(diag(rows) + 1e12, diag(rows) - 1 / rows)
    got <- suppressWarnings(pquadform(qchisq(1e-8, rows - 1, lower.tail = FALSE), common, FALSE,
                                      details = TRUE))
    expect_lte(abs(got$p / 1e-8 - 1), got$rel_error + 0.03) # For the rounding of 1 / rows.
  }
  with_one_warning(pquadform(3, quadform(diag(8) + 1e17, diag(8) - 1 / 8), FALSE), "rounding")
})

test_that("a linear term on a tiny weight keeps its digits", {
  # P(x^2 + x + tiny y^2 + 2 y <= q), by solving for y.
  truth <- function(tiny, q) {
    integrate(function(x) {
      rest <- q - x - x^2
      dnorm(x) * pnorm(rest / (1 + sqrt(1 + tiny * rest)))
    }, -12, 12, rel.tol = 1e-13, abs.tol = 0)$value
  }
  turn <- matrix(c(0.6, 0.8, -0.8, 0.6), 2)
  for (tiny in c(10^-(4:17), -1e-8, 0)) {
    plain <- quadform(diag(2), c(1, tiny), linear = c(1, 2))
    turned <- quadform(diag(2), turn %*% (c(1, tiny) * t(turn)), linear = turn %*% c(1, 2))
    for (form in list(plain, turned, as_chisq_sum(plain))) {
      expect_relative(pquadform(c(-8, 5), form), c(truth(tiny, -8), truth(tiny, 5)), 1e-10)
    }
  }
})

test_that("a large non-centrality keeps its digits", {
  for (ncp in 4^c(15, 20, 30)) {
    root <- sqrt(ncp) + c(-6, 0.5, 9)
    expect_log_close(pquadform(root^2, chisq_sum(1, ncp = ncp), FALSE, TRUE),
                     pnorm(-(root^2 - ncp) / (sqrt(root^2) + sqrt(ncp)), log.p = TRUE), 1e-6)
  }
  expect_log_close(pquadform((2^20 + 5)^2, chisq_sum(1, ncp = 2^40), FALSE, TRUE),
                   pnorm(-5, log.p = TRUE))
})

test_that("a large mean on a diagonal form has its rounding counted", {
  # With a variance of 9, Q > (m + 15)^2 is Z > 5. Whole numbers keep q exact, but not m^2 / 9.
  for (m in c(1e3, 1e7 + 1, 9e7 + 1)) {
    got <- suppressWarnings(pquadform((m + 15)^2, quadform(9, mu = m), FALSE, details = TRUE))
    expect_lte(abs(got$p / pnorm(-5) - 1), got$rel_error)
    expect_identical(got$status == "ok", m < 1e4)
  }
  expect_identical(pquadform(0, quadform(9, mu = 1e7)), 0)
})

test_that("singular LD is silent all along the upper tail", {
  skip_if_not_installed("snpStats")
  ld <- ceu_correlation(1:200)
  rows <- nrow(ld)
  forms <- list(quadform(ld), quadform(ld, dbeta(1:rows / 400, 1, 25)^2), quadform(round(ld, 8)),
                quadform(ld, mu = ld[, 1]), quadform(ld, mu = sin(1:rows)),
                quadform(ld, toeplitz(0.5^(1:rows - 1)), sin(1:rows)),
                quadform(ld, diag(rows) - 1 / rows), quadform(matrix(1, 50, 50)))
  for (form in forms) {
    weights <- as_chisq_sum(form)
    q <- c(0, qquadform(c(-1e-3, -1, -20, -700, -1e6), weights, FALSE, TRUE))
    expect_silent(one_by_one <- vapply(q, pquadform, 0, form, FALSE, TRUE))
    expect_silent(expect_log_close(one_by_one, pquadform(q, weights, FALSE, TRUE)))
  }
})
