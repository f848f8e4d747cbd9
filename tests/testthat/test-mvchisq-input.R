test_that("special thresholds and attributes follow R's conventions", {
  corr <- toeplitz(0.5^(0:3))
  q <- c(a = NA, b = NaN, c = -Inf, d = -1, e = 0, f = Inf)
  for (method in mvchisq_methods) {
    p <- expect_silent(pmvchisq(q, 2, corr, method = method))
    expect_identical(c(p), c(a = NA, b = NaN, c = 0, d = 0, e = 0, f = 1))
    expect_identical(c(qmvchisq(c(0, 1, NA), 2, corr, method = method)), c(0, Inf, NA))
    expect_length(pmvchisq(numeric(), 2, corr, method = method), 0)
  }
  expect_identical(dim(pmvchisq(matrix(1:6, 2), 2, corr)), 2:3)
  expect_warning(q <- qmvchisq(c(-0.1, 0.5, 2), 2, corr), "NaNs produced")
  expect_identical(is.nan(q), c(TRUE, FALSE, TRUE))
  expect_identical(attributes(qmvchisq(pmvchisq(3, 2, corr), 2, corr)), list(method = "exact"))
})

test_that("bad input names the argument and the cause", {
  corr <- from_upper(0.5)
  expect_error(pmvchisq("1", 2, corr), "`q` must be numeric")
  for (df in list(0, 1.5, NA, Inf, 1:2)) expect_error(pmvchisq(1, df, corr), "`df`")
  expect_error(pmvchisq(1, 2, corr, lower.tail = NA), "`lower.tail`")
  expect_error(qmvchisq(0.1, 2, corr, method = "davies"), "`method`")
  expect_error(pmvchisq(1, 2, corr, draws = 1), "`draws`")
  expect_error(pmvchisq(1, 2, matrix(1, 2, 3)), "square.*2 x 3")
  expect_error(pmvchisq(1, 2, diag(0)), "square")
  expect_error(pmvchisq(1, 2, 2 * corr), "unit diagonal.*cov2cor")
  expect_error(pmvchisq(1, 2, matrix(0, 2, 2)), "unit diagonal")
  expect_error(pmvchisq(1, 2, from_upper(0.1, 0.2, Inf)), "between -1 and 1.*\\[2, 3\\]")
  expect_error(pmvchisq(1, 2, matrix(c(1, 0, 0.5, 1), 2)), "symmetric")
  expect_error(pmvchisq(1, 2, diag(201), method = "bonferroni3"), "at most 200")
})

test_that("data frames and Matrix objects are read as matrices", {
  corr <- toeplitz(c(1, 0.5, 0.2, 0, 0, 0))
  expected <- pmvchisq(7, 2, corr)
  expect_identical(pmvchisq(7, 2, as.data.frame(corr)), expected)
  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(corr, sparse = TRUE)
  forms <- list(sparse, Matrix::Matrix(corr, sparse = FALSE), methods::as(sparse, "generalMatrix"),
                Matrix::triu(sparse, 1), Matrix::tril(sparse), as.matrix(Matrix::triu(sparse, 1)))
  for (form in forms) expect_identical(pmvchisq(7, 2, form), expected)
  expect_relative(pmvchisq(7, 2, Matrix::Diagonal(3)), pchisq(7, 2)^3, 1e-12)
})

test_that("a file's name column gives the labels", {
  corr <- from_upper(0.8, 0.4, 0.8)
  dimnames(corr) <- rep(list(c("rs1", "rs2", "rs3")), 2)
  table <- utils::read.csv(text = utils::capture.output(utils::write.csv(corr)))
  expect_identical(expect_silent(pmvchisq(9, 1, table)), pmvchisq(9, 1, corr))
  expect_identical(qmvchisq(0.9, 1, corr[, 3:1]), qmvchisq(0.9, 1, corr))
  expect_identical(colnames(rmvchisq(1, 1, table)), colnames(corr))
  triangle <- replace(corr, lower.tri(corr), NA)
  expect_identical(effective_tests(triangle, 1), effective_tests(table, 1))
})

test_that("large sparse matrices of every kind stay sparse", {
  skip_if_not_installed("Matrix")
  size <- 1e5
  single <- pchisq(30, 1, log.p = TRUE)
  corner <- function(...) Matrix::sparseMatrix(i = 1, j = size, ..., dims = c(size, size))
  expect_relative(pmvchisq(30, 1, Matrix::Diagonal(size), log.p = TRUE), size * single, 1e-9)
  expect_relative(pmvchisq(30, 1, corner(x = 0.9), log.p = TRUE),
                  (size - 2) * single + c(pmvchisq(30, 1, from_upper(0.9), log.p = TRUE)), 1e-9)
  for (copies in list(corner(), corner(x = TRUE, symmetric = TRUE))) {
    expect_relative(pmvchisq(30, 1, copies, log.p = TRUE), (size - 1) * single, 1e-9)
  }
  expect_relative(effective_tests(corner(x = 0.9), 1, block_size = Inf)$total, size, 1e-9)
  draws <- rmvchisq(3, 1, corner())
  expect_equal(draws[, 1], draws[, size])
  expect_lt(abs(mean(draws) - 1), 0.02)
  p <- pmvchisq(30, 1, corner(), lower.tail = FALSE, method = "product2")
  expect_relative(p, -expm1(size * single), 1e-9)
  expect_error(pmvchisq(30, 1, corner(), method = "sampling"), "at most .*\"auto\"")
})

test_that("a copy at the edge of a band does not stop auto", {
  corr <- toeplitz(c(1, 0.8, 0.64, rep(0, 6)))
  corr[3:6, 3:6] <- toeplitz(0.8^(0:2))[c(1, 2, 2, 3), c(1, 2, 2, 3)]
  p <- with_one_warning(pmvchisq(9, 1, corr), "product3.*not positive semidefinite")
  expect_identical(p, pmvchisq(9, 1, corr, method = "product3"))
})

test_that("a marker that does not vary is left out, with one warning", {
  set.seed(1)
  genotypes <- matrix(rbinom(500, 2, 0.4), 100, dimnames = list(NULL, paste0("rs", 1:5)))
  genotypes[, c(2, 5)] <- 0
  corr <- suppressWarnings(cor(genotypes))
  expect_match(capture_warnings(p <- pmvchisq(1:3, 1, corr)), "^Left out 2 .*rs2, rs5")
  expect_identical(p, pmvchisq(1:3, 1, cor(genotypes[, -c(2, 5)])))
  expect_warning(draws <- rmvchisq(1, 1, corr), "rs2")
  expect_identical(which(is.na(draws)), c(2L, 5L))
  expect_warning(p <- pmvchisq(2, 1, corr[1:2, 1:2]), "Left out 1")
  expect_relative(p, pchisq(2, 1), 1e-12)
  expect_error(pmvchisq(2, 1, from_upper(0.5, NA, 0.5)), "no value for markers 1 and 3")
})

test_that("a slightly indefinite matrix is repaired, with one warning", {
  bent <- from_upper(0.5, -0.5, 0.501)
  expect_match(capture_warnings(p <- upper_mvchisq(c(10, 10), 2, bent)), "^Repaired 1 .*1, 2, 3")
  expect_relative(p, rep(upper_mvchisq(10, 2, from_upper(0.5, -0.5, 0.5)), 2), 1e-3)
  expect_warning(p <- upper_mvchisq(10, 2, from_upper(1, 0.5, 0.501)), "Repaired")
  expect_relative(p, upper_mvchisq(10, 2, from_upper(0.5)), 1e-3)
  flat <- diag(4) * 4 / 3 - 1 / 3
  expect_warning(p <- upper_mvchisq(6, 1, round(flat - 0.002 + diag(0.002, 4), 2)), "Repaired")
  expect_relative(p, upper_mvchisq(6, 1, flat), 1e-7)
  set.seed(2)
  expect_warning(p <- pmvchisq(10, 2, bent, FALSE, method = "sampling"), "Repaired")
  expect_relative(p, 0.0187, 0.02)
})

test_that("a grossly indefinite matrix is an error that names the markers", {
  corr <- diag(5)
  corr[2:4, 2:4] <- from_upper(0.9, -0.9, 0.9)
  colnames(corr) <- letters[1:5]
  for (method in c("auto", "product3", "bonferroni3", "sampling")) {
    expect_error(pmvchisq(5, 2, corr, method = method), "not positive semidefinite.*b, c, d")
  }
  expect_error(rmvchisq(1, 2, corr), "not positive semidefinite")
  expect_error(pmvchisq(5, 2, from_upper(1, 0.9, -0.9)), "not positive semidefinite")
})

test_that("a missing correlation stops only the methods that need it", {
  corr <- gapped <- toeplitz(0.8^(0:5))
  gapped[1, 4] <- gapped[4, 1] <- NA
  p <- with_one_warning(pmvchisq(9, 2, gapped), "product3.*no value for markers 1 and 4")
  expect_identical(p, pmvchisq(9, 2, corr, method = "product3"))
  for (method in c("product2", "product3", "bonferroni2", "triple_bound")) {
    expect_identical(pmvchisq(9, 2, gapped, method = method), pmvchisq(9, 2, corr, method = method))
  }
  for (method in c("exact", "bonferroni3", "sampling", "eigen_min")) {
    expect_error(pmvchisq(9, 2, gapped[1:4, 1:4], method = method), "no value for markers 1 and 4")
  }
  expect_error(rmvchisq(1, 2, gapped), "no value for markers 1 and 4")
})

test_that("a missing diagonal entry marks the marker that does not vary", {
  corr <- diag(4)
  corr[1, 1:2] <- corr[1:2, 1] <- NA
  p <- with_one_warning(pmvchisq(5, 2, corr), "^Left out 1 .*: 1")
  expect_relative(p, pchisq(5, 2)^3, 1e-12)
  draws <- with_one_warning(rmvchisq(1, 2, corr[1:2, 1:2]), "^Left out 1")
  expect_identical(c(is.na(draws)), c(TRUE, FALSE))
  blank <- matrix(NA, 3, 3)
  tests <- with_one_warning(effective_tests(list(blank, diag(2)), 2), "^Left out 3")
  expect_equal(tests$blocks$effective, c(0, 2))
  expect_error(pmvchisq(5, 2, blank), "no marker varies")
  expect_error(effective_tests(blank, 2), "no marker varies")
})

test_that("a large matrix is repaired as a small one is, and the repair can be stopped", {
  bent <- diag(510)
  bent[1:3, 1:3] <- from_upper(1, 1, 0.99)
  set.seed(3)
  draws <- with_one_warning(rmvchisq(400, 1, bent), "^Repaired 1 .*1, 2, 3")
  expect_gt(min(cor(draws[, 1:3])), 0.95)
  expect_lt(abs(mean(draws) - 1), 0.02)
  large <- round(toeplitz(0.99^(0:1499)), 2)
  on.exit(setTimeLimit())
  expect_error({
    setTimeLimit(elapsed = 0.15, transient = TRUE)
    rmvchisq(5000, 1, large)
  }, "time limit")
})

test_that("rounded LD with copies and monomorphic markers agrees with simulated tests", {
  skip_if_not_installed("snpStats")
  data("ld.example", package = "snpStats", envir = environment())
  genotypes <- methods::as(ceph.1mb[, 1:40], "numeric")
  genotypes <- genotypes[stats::complete.cases(genotypes), ]
  set.seed(4)
  scores <- crossprod(matrix(rnorm(nrow(genotypes) * 4e4), nrow(genotypes)), scale(genotypes))
  simulated <- mean(rowSums(scores^2 / (nrow(genotypes) - 1) > 4) > 0)
  untidy <- cbind(genotypes, constant = 0, flipped = 2 - genotypes[, 5])
  corr <- round(suppressWarnings(cor(untidy, use = "pairwise.complete.obs")), 2)
  sampled <- with_one_warning(upper_mvchisq(4, 1, corr, method = "sampling"), "constant.*Repaired")
  expect_relative(sampled, simulated, 0.05)
  expect_gt(suppressWarnings(upper_mvchisq(4, 1, corr, method = "triple_bound")), simulated)
})
