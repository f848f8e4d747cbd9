test_that("liu() agrees with CompQuadForm's", {
  peers <- read_reference("peer_approximations.csv")
  p <- mapply(function(q, case) liu(q, case$lambda, case$df, case$ncp),
              peers$q, reference_cases()[peers$form])
  expect_relative(p, peers$liu, 1e-8)
})

test_that("liu() keeps the shape of q and takes input as people bring it", {
  expected <- pchisq(1:4 / 2, 3, lower.tail = FALSE)
  q <- matrix(1:4, 2, dimnames = list(c("a", "b"), NULL))
  expect_equal(liu(q, rep(2L, 3)), array(expected, dim(q), dimnames(q)))
  expect_equal(liu(c(x = 1), matrix(2, 2), h = 1:2, delta = c(0L, 0L)), c(x = expected[1]))
  expect_equal(liu(1, c(2, 2, 2, 0, -1e-17) + 0i), expected[1])
  expect_identical(liu(numeric(), 1), numeric())
  expect_identical(liu(c(-Inf, 0, Inf), c(1, 1)), c(1, 1, 0))
})

test_that("liu() reflects negative weights and warns of mixed ones", {
  expect_equal(liu(-c(1, 5), c(-1, -1)), pchisq(c(1, 5), 2))
  expect_warning(p <- liu(c(-3, 1), c(0.5, -1)), "one sign")
  # CompQuadForm returns the lower tail here.
  expect_equal(p, 1 - c(0.076, 0.898), tolerance = 1e-3)
})

test_that("missing values give NA and one warning; bad arguments are errors", {
  expect_warning(p <- liu(c(a = NA, b = NaN, c = 2), c(1, 1)), "NA or NaN")
  expect_equal(p, c(a = NA, b = NA, c = exp(-1)))
  expect_warning(expect_identical(liu(1:2, c(1, NaN)), c(NA_real_, NA)), "NA or NaN")
  expect_warning(expect_identical(liu(NA, NA), NA_real_), "NA or NaN")
  expect_warning(expect_identical(liu(1, 1, delta = NA), NA_real_), "NA or NaN")
  expect_error(liu(1, c(1, NA), delta = c(0, -1)), "`delta` must be finite and not negative")
  expect_error(liu(1, 1:2, h = c(1, -1)), "`h` must be finite and not negative")
  expect_error(liu(1, 1:2, h = 1), "`h` must have the length")
  expect_error(liu(1, 1:2, delta = 1:3), "`delta` must have the length")
  expect_error(liu(1, c(1, Inf)), "`lambda` must be finite")
  expect_error(liu("1", 1), "`q` must be numeric")
})
