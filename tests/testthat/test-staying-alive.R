skip_on_cran()
skip_on_os("windows")

test_that("an interrupt ends each kind of long call, and leaves R usable", {
  # Uninterrupted, these would outlast the limit that in_fresh_r() sets.
  got <- in_fresh_r(quote({
    weights <- 1 / sqrt(1:2e6)
    large <- quadform(toeplitz(0.5^(0:3999)))
    calls <- expression(pquadform(3000, rep(list(weights), 1e5)), rquadform(1e5, weights),
                        qquadform(runif(1e4), weights), cumulants(large, 100),
                        pquadform(4000, rep(list(large), 200)))
    outcomes <- sapply(calls, function(call) {
      system(sprintf("(sleep 0.3; kill -INT %d)", Sys.getpid()), wait = FALSE)
      tryCatch(eval(call), interrupt = function(condition) "interrupted")
    })
    list(outcomes, pquadform(2, list(1, 1)))
  }))
  expect_identical(got[[1]], rep("interrupted", 5))
  expect_relative(got[[2]], pchisq(c(2, 2), 1), 1e-10)
})

test_that("a time limit arrives as R's own error", {
  on.exit(setTimeLimit())
  forms <- rep(list(1 / sqrt(1:1e6)), 1e4)
  setTimeLimit(elapsed = 0.2, transient = TRUE)
  expect_error(pquadform(2000, forms), "time limit")
})

test_that("mclapply() works after threads were used in the parent", {
  got <- in_fresh_r(quote({
    options(quadtail.threads = 2)
    forms <- c(as.list(1:500 + 0), list(quadform(toeplitz(0.5^(0:299)))))
    list(pquadform(300, forms), parallel::mclapply(1:2, function(k) pquadform(300, forms)))
  }))
  expect_identical(got[[2]], list(got[[1]], got[[1]]))
})

test_that("a request that cannot be allocated is an error", {
  skip_if_not_installed("Matrix")
  skip_on_os("mac")
  got <- in_fresh_r(shell = "ulimit -v 3000000", env = "OPENBLAS_NUM_THREADS=1", quote({
    bands <- list(rep(1, 30000), rep(0.4, 30000))
    form <- quadform(Matrix::bandSparse(30000, k = 0:1, diagonals = bands, symmetric = TRUE))
    list(tryCatch(pquadform(1, form), error = conditionMessage),
         tryCatch(rquadform(1e12, 1), error = conditionMessage),
         suppressWarnings(pquadform(1, list(form, 1))))
  }))
  expect_match(unlist(got[1:2]), "cannot allocate")
  expect_equal(got[[3]], c(NA, pchisq(1, 1)))
})
