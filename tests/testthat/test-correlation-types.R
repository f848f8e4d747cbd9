test_that("the 12 types have the eigenvalues of the preprint's Table 1", {
  printed <- list(
    "Equal" = c(2.8, 1, 1, 1, 0.1, 0.1, 2.8, 2.8, rep(0.1, 4), 5.5, rep(0.1, 5)),
    "Poly" = c(1.9, 1, 1, 1, 0.7, 0.4, 1.9, 1.9, 0.7, 0.7, 0.4, 0.4, 2.7, 1.1, 0.7, 0.5, 0.5, 0.4),
    "Inv-Equal" = c(1.5, 1.5, 1, 1, 1, 0.05, rep(1.5, 4), 0.05, 0.05, rep(1.2, 5), 0.02),
    "Inv-Poly" = c(1.5, 1.1, 1, 1, 1, 0.4, 1.5, 1.5, 1.1, 1.1, 0.4, 0.4,
                   1.6, 1.5, 1.2, 0.9, 0.6, 0.2)
  )
  # Printed as 0.5, as rounding 0.447 twice would give.
  printed$Poly[17] <- 0.4
  for (family in names(printed)) {
    values <- sapply(c("I", "II", "III"), function(type) {
      Sigma <- correlation_pattern(6, family, if (endsWith(family, "Equal")) 0.9 else 1, type)
      expect_identical(Sigma, t(Sigma))
      expect_identical(diag(Sigma), rep(1, 6))
      eigen(Sigma)$values
    })
    expect_equal(as.vector(round(values, ifelse(values < 0.09, 2, 1))), printed[[family]])
  }
})

test_that("the smallest sizes work, and bad arguments are named", {
  expect_identical(correlation_pattern(1, "inv-poly", 1), diag(1))
  expect_identical(correlation_pattern(2, "equal", 0.5, 2), diag(2))
  expect_error(correlation_pattern(5, "Equal", 0.5, 1), "`d` must be even")
  expect_error(correlation_pattern(4, "Equal", 1), "`parameter` must be at least 0 and below 1")
  expect_error(correlation_pattern(4, "Poly", 0), "`parameter` must be positive")
  expect_error(correlation_pattern(4, "Inv-Poly", 1e-300), "nearly singular")
  expect_error(correlation_pattern(4, "AR", 0.5), "`family`")
  expect_error(correlation_pattern(4, "Poly", 1, 4), "`type`")
})
