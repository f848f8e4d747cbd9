test_that("the fits have their closed forms", {
  lambda <- c(3, 2, 0.5)
  s <- sapply(1:4, function(k) sum(lambda^k))
  fit <- function(l) {
    list(l = l, d = 0, muQ = s[1], muX = l, sigmaQ = sqrt(2 * s[2]), sigmaX = sqrt(2 * l))
  }
  expect_equal(satter.lambda(lambda), list(df = s[1]^2 / s[2], scale = s[2] / s[1]))
  expect_equal(liu.lambda(lambda), fit(s[2]^3 / s[3]^2))
  expect_equal(lee.lambda(lambda), fit(s[2]^2 / s[4]))
  expect_equal(wu.lambda(lambda, N = 3), liu.lambda(lambda))
  for (N in c(4, 7, 12, 100)) expect_equal(wu.lambda(rep(2, 5), N)[1:2], list(l = 5, d = 0))
})

test_that("wu.lambda() finds the optimum of the notes", {
  fits <- lapply(reference_cases()[paste0("wu_", 1:4)], function(case) wu.lambda(case$lambda))
  # For the second form the notes' optimiser stops at (1.000163, 0.016313), with 15 times the least
  # squared error. The value here is the minimum found with 40 digits.
  expect_relative(sapply(fits, `[[`, "l"), c(1.557308, 1.00245895415, 8.458409, 1.896975), 1e-5)
  expect_identical(unname(sapply(fits, `[[`, "d")), rep(0, 4))
})

test_that("the p-values are those of the fits, and give the notes' inflation factors", {
  table <- read_extdata("wu_inflation.csv")
  cases <- reference_cases()
  for (i in seq_len(nrow(table))) {
    lambda <- cases[[table$form[i]]]$lambda
    fit <- match.fun(paste0(table$method[i], ".lambda"))(lambda)
    critical <- if (table$method[i] == "satter") {
      fit$scale * qchisq(table$alpha[i], fit$df, lower.tail = FALSE)
    } else {
      fit$muQ + fit$sigmaQ * (qchisq(table$alpha[i], fit$l, lower.tail = FALSE) - fit$muX) /
        fit$sigmaX
    }
    p <- match.fun(paste0(table$method[i], ".pval"))(critical, lambda)
    expect_relative(p, table$alpha[i], 1e-9)
    expect_relative(pquadform(critical, lambda, lower.tail = FALSE) / p, table$inflation[i], 0.01)
  }
})

test_that("missing and unsuitable weights give NA and a warning", {
  for (pval in list(satter.pval, liu.pval, lee.pval, wu.pval)) {
    expect_warning(expect_identical(pval(c(a = 1), c(1, NA)), c(a = NA_real_)), "NA or NaN")
  }
  for (fit in list(satter.lambda, liu.lambda, lee.lambda, wu.lambda)) {
    expect_warning(expect_true(all(is.na(fit(c(1, NA))))), "NA or NaN")
    expect_warning(expect_true(all(is.na(fit(-1:-2)))), "skew")
    expect_warning(expect_true(all(is.na(fit(0)))), "skew")
  }
  expect_warning(expect_identical(satter.pval(1, c(2, -1)), NA_real_), "one sign")
  expect_error(wu.pval(1, 1:2, N = 2), "`N` must be a whole number")
  expect_error(satter.pval("1", 1), "`Qq`")
})
