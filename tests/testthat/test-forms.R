test_that("weights as people bring them give the clean result", {
  clean <- pquadform(20, c(3, 2, 1))
  untidy <- list(3:1, c(a = 3, b = 2, c = 1), matrix(3:1), c(3, 0, 2, 1, 0), c(3, 2, 1, -1e-16),
                 c(3 + 1e-16i, 2 - 1e-16i, 1), chisq_sum(3:1, 1L, 0L), eigen(diag(3:1)))
  for (form in untidy) expect_relative(pquadform(20L, form), clean, 1e-12)
  expect_identical(pquadform(matrix(20), c(3, 2, 1)), matrix(clean))
  expect_relative(pquadform(20, c(3, 2, 1, -1e-16), method = "sw"),
                  pquadform(20, 3:1, method = "sw"), 1e-12)
})

test_that("bad weights get an error that names the argument and the cause", {
  expect_error(chisq_sum(c(1, Inf)), "`lambda` must be finite; element 2 is Inf")
  expect_error(pquadform(1, c(1, NA)), "`form` must be finite weights; element 2 is NA")
  expect_error(chisq_sum(c(1, 1i)), "`lambda` must be real")
  expect_error(chisq_sum(1:2, df = c(1, -2)), "`df` .* not negative; element 2 is -2")
  expect_error(chisq_sum(1, ncp = -0.5), "`ncp` .* not negative; element 1 is -0.5")
  expect_error(chisq_sum(1, sigma = -1), "`sigma`")
  expect_error(chisq_sum(1:3, df = 1:2), "`df` must have length 1 or .*3.*, not 2")
  expect_error(chisq_sum(numeric()), "`lambda` must hold at least one")
  expect_error(pquadform(1, diag(2)), "quadform()", fixed = TRUE)
  expect_error(pquadform(1, NULL), "`form`")
  expect_error(chisq_sum(1:1e9), "the limit is 50000000")
})

test_that("cumulants of a sum follow their closed form", {
  k <- 1:6
  wanted <- 2^(k - 1) * factorial(k - 1) * (3^k * (2 + k * 0.5) + (-1)^k * 1.5) + 4 * (k == 2)
  form <- chisq_sum(c(3, -1), c(2, 1.5), c(0.5, 0), sigma = 2)
  expect_relative(cumulants(form, 6), wanted, 1e-14)
  expect_identical(cumulants(list(a = 1, b = 2), 2), rbind(a = c(1, 2), b = c(2, 8)))
  expect_error(cumulants(form, 0), "`order`")
})

test_that("forms print a summary", {
  expect_output(print(chisq_sum(1:10, sigma = 2)), "10 chi-squares.*and 4 more.*sigma 2")
  expect_output(print(quadform(diag(3) + 1, diag(3:1), 1:3)),
                "3 Gaussian.*dense.*diagonal.*not zero")
  expect_output(print(as_chisq_sum(quadform(diag(1:0), mu = c(0, 3)))), "shift of 9")
})

test_that("forms stored in format 1 open whole", {
  stored <- function(class, ...) {
    structure(list(..., version = 1L), class = c(class, "quadtail_form"))
  }
  sum <- stored("chisq_sum", lambda = c(2, 2), df = 1.5, ncp = 0, sigma = 0, shift = 1)
  expect_relative(pquadform(7, sum), pchisq(3, 3), 1e-10)
  matrices <- stored("quadform", Sigma = matrix(1, 2, 2), mu = c(1, 1),
                     A = list(p = 0:2, i = 0:1, x = c(1, 3)))
  expect_relative(pquadform(8, matrices), pchisq(2, 1, ncp = 1), 1e-10)
  file <- tempfile()
  saveRDS(quadform(matrix(1, 2, 2), diag(c(1, 3)), c(1, 1)), file)
  expect_mapequal(unclass(readRDS(file)), unclass(matrices))

  expect_error(pquadform(1, modifyList(sum, list(version = 3L))), "later version")
  expect_error(pquadform(1, modifyList(sum, list(df = "a"))), "damaged")
  expect_error(pquadform(1, modifyList(matrices, list(A = list(i = c(0L, 7L))))), "damaged")
})
