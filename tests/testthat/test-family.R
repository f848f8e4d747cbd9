test_that("log densities meet the reference", {
  for (case in reference_cases()) {
    settled <- !is.na(case$log_density)
    expect_log_close(dquadform(case$q[settled], reference_form(case), log = TRUE),
                     case$log_density[settled])
  }
})

test_that("densities at the edge of the support follow dchisq()", {
  for (df in 1:3) {
    expect_equal(dquadform(c(-1, 0, Inf), chisq_sum(4, df, 1)), dchisq(c(-1, 0, Inf), df, 1) / 4)
  }
  expect_identical(dquadform(0, c(1, -1)), Inf)
  expect_identical(dquadform(c(0, 1), 0), c(Inf, 0))
})

test_that("quantiles invert the reference tails", {
  for (case in reference_cases()) {
    form <- reference_form(case)
    for (lower in c(TRUE, FALSE)) {
      log_p <- if (lower) case$log_lower else case$log_upper
      log_p <- log_p[log_p <= log(0.5)]
      q <- qquadform(log_p, form, lower, log.p = TRUE)
      expect_log_close(pquadform(q, form, lower, log.p = TRUE), log_p, 1e-9)
    }
  }
  p <- c(1e-100, 0.3, 1 - 1e-12)
  expect_relative(qquadform(p, chisq_sum(2, 3.5)), 2 * qchisq(p, 3.5), 1e-9)
})

test_that("probabilities 0 and 1 map to the ends of the support, and others to NaN", {
  expect_identical(qquadform(0:1, 1:3), c(0, Inf))
  expect_identical(qquadform(0:1, -(1:3), lower.tail = FALSE), c(0, -Inf))
  expect_identical(qquadform(c(-Inf, 0), c(1, -1), log.p = TRUE), c(-Inf, Inf))
  expect_identical(with_one_warning(qquadform(c(-1, 0, 2), 1), "NaN"), c(NaN, 0, NaN))
  expect_identical(qquadform(-1e5, 1:3, log.p = TRUE), 0)
  expect_identical(pquadform(c(-Inf, Inf), c(1, -1)), c(0, 1))
})

test_that("shapes and missing values follow R's conventions", {
  for (f in list(pquadform, dquadform, qquadform)) {
    got <- expect_silent(f(c(a = NA, b = NaN, c = 0.5), 1:2))
    expect_identical(is.nan(got), c(a = FALSE, b = TRUE, c = FALSE))
    expect_identical(is.na(got), c(a = TRUE, b = TRUE, c = FALSE))
    expect_identical(f(NA, 1), NA_real_)
    expect_identical(dim(f(matrix(1:6 / 7, 2), 1:2)), 2:3)
    expect_identical(f(numeric(), 1), numeric())
    expect_identical(f(0.5, list()), numeric())
    expect_error(f("1", 1), "must be numeric")
  }
  got <- pquadform(c(NA, 2), 1:2, method = "Pearson", details = TRUE)
  expect_named(got, c("q", "p", "log_p", "rel_error", "method", "status"))
  expect_identical(got$method, c("hbe", "hbe"))
  expect_identical(got$rel_error, c(NA_real_, NA_real_))
  expect_identical(got$status == "ok", c(FALSE, TRUE))
  expect_identical(nrow(pquadform(numeric(), 1, details = TRUE)), 0L)
})

test_that("bad arguments are named", {
  expect_error(pquadform(1, 1, lower.tail = NA), "`lower.tail`")
  expect_error(pquadform(1, 1, log.p = "yes"), "`log.p`")
  expect_error(pquadform(1, 1, tol = 0), "`tol`")
  expect_error(pquadform(1, 1, details = NULL), "`details`")
  expect_error(pquadform(1, 1, method = "100%s"), "`method` must be one of.*100%s")
  expect_error(with_threads(0, pquadform(1:2, 1)), "quadtail.threads")
  expect_error(rquadform(-1, 1), "`n`")
})

test_that("draws follow the seed and the distribution", {
  form <- chisq_sum(c(2, -1, 0.5), df = c(1, 2.5, 3), ncp = c(2, 0, 1), sigma = 1.5)
  set.seed(1)
  draws <- rquadform(20000, form)
  expect_gt(ks.test(draws, pquadform, form)$p.value, 0.01)
  expect_false(identical(rquadform(5, form), draws[1:5]))
  set.seed(1)
  expect_identical(rquadform(letters[1:5], form), draws[1:5])
  expect_identical(rquadform(0, form), numeric())
  expect_identical(sign(rquadform(5, list(1, -1))), c(1, -1, 1, -1, 1))
  expect_identical(is.na(with_one_warning(rquadform(3, list(1, "a")), "number 2")),
                   c(FALSE, TRUE, FALSE))
})

test_that("plot() draws the tails that it returns", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  drawn <- plot(chisq_sum(1, df = 3), methods = c("MR", "sw"), smallest = 1e-9, main = "title")
  expect_true(graphics::par("ylog"))
  expect_named(drawn, c("q", "exact", "mr", "sw"))
  expect_relative(drawn$exact, pchisq(drawn$q, 3, lower.tail = FALSE), 1e-9)
  expect_relative(min(plot(quadform(diag(3)), lower.tail = TRUE)$exact), 1e-12, 1e-6)
  expect_error(plot(chisq_sum(0)), "point mass")
})
