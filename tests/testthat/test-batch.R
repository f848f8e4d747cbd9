test_that("a list of forms is recycled against q", {
  forms <- list(a = 1, b = chisq_sum(1, 2), c = quadform(diag(3)))
  expect_equal(pquadform(2, forms), c(a = pchisq(2, 1), b = pchisq(2, 2), c = pchisq(2, 3)))
  expect_relative(pquadform(1:7, forms), pchisq(1:7, 1:3), 1e-10)
  expect_relative(pquadform(1:7, forms, details = TRUE)$p, pchisq(1:7, 1:3), 1e-10)
  expect_relative(dquadform(1:2, forms), dchisq(1:2, 1:3), 1e-10)
  expect_relative(qquadform(1:4 / 5, forms), qchisq(1:4 / 5, 1:3), 1e-9)
  expect_named(pquadform(c(x = 1, y = 2, z = 3), forms), c("x", "y", "z"))
  expect_identical(as_chisq_sum(forms)$c$lambda, c(1, 1, 1))
})

test_that("any kind of list serves", {
  want <- c(a = pchisq(2, 1), b = pchisq(2, 2))
  forms <- list(a = 1, b = c(1L, 1L))
  expect_equal(pquadform(2, as.pairlist(forms)), want)
  expect_equal(pquadform(2, I(forms)), want)
  expect_equal(pquadform(2, array(forms, 2, list(names(forms)))), want)
  # This class stores nine fields or more, but has length 1.
  date <- as.POSIXlt("2020-01-01")
  expect_identical(with_one_warning(pquadform(1:2, date), "numeric"), c(NA_real_, NA_real_))
})

test_that("a bad form gives NA and its reason, with one warning for the call", {
  forms <- list(1L, c(1, NA), "a", NULL, diag(2), quadform(matrix(c(1, 2, 2, 1), 2)), list(1),
                numeric(), 1)
  got <- with_one_warning(pquadform(2, forms, details = TRUE), "7 of 9 .* number 2")
  expect_equal(got$p, c(pchisq(2, 1), rep(NA, 7), pchisq(2, 1)))
  reasons <- c("^ok$", "finite", "numeric", "NULL", "quadform", "semi-definite", "numeric",
               "at least one", "^ok$")
  expect_true(all(mapply(grepl, reasons, got$status)))
  expect_identical(with_one_warning(pquadform(1, list(Inf)), "finite"), NA_real_)
})

test_that("results are identical for any number of threads", {
  set.seed(1)
  forms <- lapply(sample(200, 600, replace = TRUE), rnorm)
  large <- quadform(toeplitz(0.9^(0:799)), mu = rnorm(800))
  q <- runif(20000, 0, 200)
  results <- function(threads) {
    with_threads(threads, list(
      pquadform(3, c(forms, list(large, large)), details = TRUE), pquadform(q, 1:10),
      cumulants(large, 8), cumulants(large), pquadform(2000, large, method = "leading")
    ))
  }
  expect_identical(results(2), results(1))
})
