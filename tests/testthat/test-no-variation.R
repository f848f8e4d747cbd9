test_that("a point mass has an upper tail of 1 at its point, by every route", {
  forms <- list(c(0, 0), quadform(matrix(0, 3, 3)), quadform(diag(5) + 1, matrix(0, 5, 5)),
                chisq_sum(1, df = 0))
  for (method in c("exact", "auto", "mr", "davies", "saddlepoint", "leading")) for (form in forms) {
    expect_identical(pquadform(-1:1 / 1, form, method = method), pchisq(-1:1, 0))
    expect_identical(pquadform(0, form, FALSE, method = method), 1)
  }
  expect_identical(pquadform(c(3, 4), chisq_sum(0, shift = 3), FALSE), c(1, 0))
  expect_identical(pquadform(5, quadform(matrix(0, 2, 2), mu = 1:2), FALSE), 1)
  expect_identical(qquadform(c(0, 0.3, 1), 0), c(0, 0, 0))
  expect_identical(type1_error(0, c(0.05, 1e-6), "mr"), c(0, 0))
  expect_identical(pquadratio(c(1, 2, 3), diag(2, 3), diag(3), lower.tail = FALSE), c(1, 1, 0))
})

test_that("df = 0 is a Poisson mixture with an atom at 0", {
  mixture <- function(ncp, term) {
    terms <- dpois(1:3000, ncp / 2, log = TRUE) + term(2 * (1:3000))
    max(terms) + log(sum(exp(terms - max(terms))))
  }
  for (ncp in c(1e-12, 1e-4, 1, 30, 400)) for (q in c(1e-9, 1, 50, 900)) {
    form <- chisq_sum(2, df = 0, ncp = ncp)
    expect_log_close(pquadform(2 * q, form, FALSE, TRUE),
                     mixture(ncp, function(df) pchisq(q, df, lower.tail = FALSE, log.p = TRUE)))
    expect_relative(pquadform(2 * q, form),
                    exp(-ncp / 2) + exp(mixture(ncp, function(df) pchisq(q, df, log.p = TRUE))),
                    1e-10)
    expect_log_close(dquadform(2 * q, form, log = TRUE),
                     mixture(ncp, function(df) dchisq(q, df, log = TRUE)) - log(2))
  }
  form <- chisq_sum(1, df = 0, ncp = 1)
  expect_relative(pquadform(0, form), exp(-0.5), 1e-12)
  expect_identical(c(pquadform(-1e-9, form), qquadform(0.5, form)), c(0, 0))
  expect_relative(pchisq(qquadform(0.9, form), 0, 1), 0.9, 1e-9)
  set.seed(1)
  expect_lt(abs(mean(rquadform(1e4, form) == 0) - exp(-0.5)), 0.02)
})

test_that("with both signs, the atom lies between two halves", {
  for (ncp in c(0.01, 2, 40)) {
    form <- chisq_sum(c(1, -1), df = 0, ncp = ncp)
    half <- -expm1(-ncp) / 2
    expect_relative(pquadform(c(0, 1e-14), form, FALSE), c(half, half), 1e-10)
    expect_relative(pquadform(c(-1e-14, 0), form), c(half, 1 - half), 1e-10)
  }
})
