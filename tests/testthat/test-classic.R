classic_methods <- c("davies", "imhof", "farebrother")

bare <- function(q, case, method, ...) {
  form <- chisq_sum(case$lambda, case$df, case$ncp, case$sigma)
  pquadform(q, form, lower.tail = FALSE, method = method, details = TRUE, ...)
}

test_that("ordinary forms at moderate tails are right, with status ok, at the default tol", {
  cases <- reference_cases()[c(paste0("yu_q", 1:5), "wu_1", "wu_2", "single", "single_negative",
                               "scale_tiny", "scale_huge", "fractional_df", "roundoff_negatives")]
  for (case in cases) {
    moderate <- which(pmin(case$log_lower, case$log_upper) > log(0.005))
    for (method in classic_methods) {
      got <- expect_silent(bare(case$q[moderate], case, method))
      expect_equal(unique(got$status), "ok")
      expect_lt(max(abs(got$p - exp(case$log_upper[moderate]))), 1e-10)
    }
  }
})

test_that("at every reference point a bare algorithm is within its error, or says otherwise", {
  for (method in c("davies", "imhof")) {
    answered <- 0
    for (case in reference_cases()) {
      got <- suppressWarnings(bare(case$q, case, method, tol = 1e-7))
      ok <- got$status == "ok"
      want <- exp(case$log_upper[ok])
      expect_true(all(is.na(got$p) | (got$p >= 0 & got$p <= 1)))
      expect_true(all(abs(got$p[ok] - want) <= pmin(1e-7, got$rel_error[ok] * want)))
      answered <- answered + sum(ok)
    }
    expect_gt(answered, 250)
  }
})

test_that("Yu's Farebrother and Imhof columns are reproduced within their own tolerance", {
  yu <- read_extdata("yu_table.csv")
  yu$form <- paste0("yu_", tolower(yu$form))
  for (method in c("farebrother", "imhof")) {
    expect_lt(max(abs(upper_by_row(yu, method) - yu[[method]])), 3.5e-7)
  }
})

test_that("a tail below the accuracy gives a status and one warning, and no fallback", {
  for (method in classic_methods) {
    expect_warning(
      got <- pquadform(c(20, 400, 4000), c(6, 3, 1), FALSE, method = method, details = TRUE)
    )
    expect_equal(got$method, rep(method, 3))
    expect_equal(got$status == "ok", c(TRUE, FALSE, FALSE))
    expect_true(all(got$p[-1] >= 0 & got$p[-1] < 1e-10))
  }
})

test_that("an endless series and a form of both signs are reported", {
  expect_warning(p <- pquadform(1, c(1, 1e-11), method = "farebrother"), "too many terms")
  expect_true(is.na(p))
  expect_condition(pquadform(1, c(1, -1), method = "farebrother"), "one sign")
})

test_that("the ends of the support are exact, and quantiles invert the tails", {
  form <- chisq_sum(c(2, 1), df = 2)
  # Exponentials with means 4 and 2: P(Q <= q) = (1 - exp(-q/4))^2.
  for (method in classic_methods) {
    expect_identical(pquadform(c(-Inf, 0, Inf), form, method = method), c(0, 0, 1))
    p <- c(0.1, 0.5, 0.999)
    expect_relative(qquadform(p, form, method = method), -4 * log1p(-sqrt(p)), 1e-6)
  }
})
