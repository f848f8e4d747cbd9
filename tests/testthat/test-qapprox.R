test_that("Qapprox() and Qapprox_nc() agree with the package Qapprox", {
  Sigma <- toeplitz(1 / (1:100))
  methods <- c("SW", "LTZ4", "MR")
  expect_relative(sapply(methods, function(m) Qapprox(180, Sigma, method = m)),
                  c(7.54970880187e-4, 2.649674861909e-3, 3.375317614912e-3), 1e-9)
  expect_relative(sapply(methods, function(m) Qapprox_nc(500, rep(1, 100), Sigma, NULL, m)),
                  c(7.89577056081e-5, 1.28522869581e-4, 1.20565100376e-4), 1e-9)
})

test_that("MR is right where A and Sigma do not commute", {
  # From the eigenvalues of A %*% Sigma. Qapprox 0.2.0 returns 1.724e-4.
  expect_relative(Qapprox(400, toeplitz(0.8^(0:9)), diag((1:10)^2 / 10)), 1.18336933623e-4, 1e-9)
})

test_that("every method is offered and keeps the shape of q", {
  q <- matrix(c(1, 4, 9, 30), 2)
  for (method in c("MR", "SW", "LTZ4", "ME", "HBE", "Wood", "ltz")) {
    expect_equal(Qapprox(q, diag(4), method = method), pchisq(q, 4, lower.tail = FALSE))
  }
  expect_equal(Qapprox(c(x = 20), 2), c(x = pchisq(10, 1, lower.tail = FALSE)))
  expect_warning(expect_equal(Qapprox(c(NaN, 2), diag(2)), c(NA, exp(-1))), "NA or NaN")
  expect_error(Qapprox(1, diag(2), method = "davies"), "`method` must be one of")
  expect_error(Qapprox_nc(1, 1:3, diag(2)), "`mu`")
})
