test_that("independent markers count in full, and copies once", {
  tests <- effective_tests(list(apart = diag(7), copies = matrix(1, 9, 9), one = diag(1)), df = 2)
  expect_relative(tests$blocks$effective, c(7, 1, 1), 1e-9)
  expect_relative(tests$total, 9, 1e-9)
  expect_identical(tests$blocks[1:4], data.frame(
    block = c("apart", "copies", "one"), first = c(1L, 8L, 17L), last = c(7L, 16L, 17L),
    size = c(7L, 9L, 1L)
  ))
})

test_that("each block solves the paper's equation", {
  set.seed(1)
  corr <- random_correlation(23) * toeplitz(0.9^(0:22))
  for (order in 2:3) {
    tests <- effective_tests(corr, df = 2, alpha = 0.01, order = order, block_size = 10)
    expected <- sapply(list(1:10, 11:20, 21:23), function(members) {
      miss <- function(q) {
        pmvchisq(q, 2, corr[members, members], method = paste0("product", order)) - 0.99^(1 / 3)
      }
      uniroot(miss, c(5, 30), tol = 1e-10)$root
    })
    expect_relative(tests$blocks$threshold, expected, 1e-8)
    expect_relative(tests$total, sum(log(0.99) / (3 * pchisq(expected, 2, log.p = TRUE))), 1e-8)
  }
  expect_identical(nrow(effective_tests(corr, 1, block_size = Inf)$blocks), 1L)
})

test_that("monomorphic markers are no tests, even a whole block of them", {
  corr <- toeplitz(0.8^(0:11))
  corr[c(2, 5:8), ] <- corr[, c(2, 5:8)] <- NA
  corr[1, 12] <- corr[12, 1] <- NA
  expect_match(capture_warnings(tests <- effective_tests(corr, 1, block_size = 4)), "^Left out 5")
  expect_identical(tests$blocks$size, c(3L, 0L, 4L))
  expect_equal(tests$total,
               effective_tests(list(corr[c(1, 3, 4), c(1, 3, 4)], corr[9:12, 9:12]), 1)$total)
})

test_that("real LD gives one answer from a band, a full matrix and any threads", {
  skip_if_not_installed("snpStats")
  data("ld.example", package = "snpStats", envir = environment())
  band <- snpStats::ld(ceph.1mb, depth = 2, stats = "R")
  expect_match(capture_warnings(tests <- effective_tests(band, df = 2)), "^Repaired")
  expect_true(all(tests$blocks$effective >= 1 & tests$blocks$effective < tests$blocks$size))
  old <- options(quadtail.threads = 1)
  on.exit(options(old))
  half <- as.matrix(snpStats::ld(ceph.1mb, depth = ncol(ceph.1mb) - 1, stats = "R"))
  full <- half + t(half) + diag(ncol(half))
  expect_relative(suppressWarnings(effective_tests(full, df = 2))$total, tests$total, 1e-6)
})

test_that("a long run shows progress, and can be stopped", {
  study <- study_(list(as_correlation(toeplitz(0.8^(0:99)))), 1, 3, 5)
  shown <- capture.output(solved <- solve_blocks(study, 0.05, TRUE, patience = 0), type = "message")
  expect_match(paste(shown, collapse = ""), "100%")
  expect_identical(solved, solve_blocks(study, 0.05, FALSE))
  set.seed(2)
  many <- rep(list(random_correlation(50)), 2000)
  on.exit(setTimeLimit())
  expect_error({
    setTimeLimit(elapsed = 0.5, transient = TRUE)
    effective_tests(many, df = 200)
  }, "time limit")
})

test_that("the result prints and plots", {
  tests <- effective_tests(diag(25), df = 1, block_size = 10)
  expect_output(expect_invisible(print(tests)), "25 of 25 markers.*3 block.*0.00205")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(tests, main = "Title", col = "black", xaxs = "i"), tests)
  expect_equal(graphics::par("usr")[1:2], c(1, 2))
})

test_that("bad input names the argument, and the block", {
  expect_error(effective_tests(diag(3), 2, alpha = 1), "`alpha`")
  expect_error(effective_tests(diag(3), 2, order = 4), "`order`")
  expect_error(effective_tests(diag(3), 2, block_size = 0), "`block_size`")
  expect_error(effective_tests(list(), 2), "at least one block")
  expect_error(effective_tests(list(diag(2), "a"), 2), "`corr[[2]]`", fixed = TRUE)
  expect_error(effective_tests(list(diag(2), from_upper(0.9, -0.9, 0.9)), 2), "In block 2.*1, 2, 3")
})
