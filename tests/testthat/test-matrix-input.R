markers <- paste0("1:", 1:6, "00")
ld <- structure(toeplitz(0.7^(0:5)), dimnames = list(markers, markers))
sparse <- function(x) methods::as(methods::as(x, "generalMatrix"), "CsparseMatrix")
through_csv <- function(x, ...) utils::read.csv(text = capture.output(utils::write.csv(x, ...)))

test_that("a data frame may lead with its names", {
  wanted <- tail_by_eigen(30, ld)
  positions <- structure(ld, dimnames = list(1:6 * 1000, 1:6 * 1000))
  frames <- list(through_csv(ld), through_csv(unname(ld)), through_csv(ld, row.names = FALSE),
                 data.frame(snp = factor(markers), ld), through_csv(ld)[c(3, 1, 2, 6, 5, 4), ],
                 data.frame(position = 1:6 * 1000, positions), through_csv(positions),
                 through_csv(replace(ld, upper.tri(ld), NA)),
                 structure(through_csv(ld), class = c("tbl_df", "tbl", "data.frame")))
  for (frame in frames) {
    expect_relative(expect_silent(matrix_tail(30, frame)), wanted, 1e-9)
  }
  expect_relative(matrix_tail(30, diag(6), through_csv(ld)), wanted, 1e-9)
  expect_error(quadform(data.frame(weight = 6:1 / 7, ld)), "square matrix.*6 x 7")
  expect_error(quadform(data.frame(a = 1:2, b = factor(1:2))), "column `b` is a factor")
})

test_that("integer64 is a number wherever one is taken", {
  big <- c(0, 1, -1, 2^31, -2^31, 2^32, 6e9, -6e9, 2^53, -2^53, NA)
  expect_identical(as_doubles(as_integer64(big), "x"), big)
  whole <- toeplitz(c(4, 2, -1)) + diag(3)
  wanted <- tail_by_eigen(90, whole, diag(1:3), c(1, -2, 0))
  frame <- as.data.frame(whole)
  frame[] <- lapply(frame, as_integer64)
  for (Sigma in list(as_integer64(whole), frame)) {
    got <- matrix_tail(as_integer64(90), Sigma, as_integer64(1:3), as_integer64(c(1, -2, 0)))
    expect_relative(got, wanted, 1e-9)
  }
  expect_identical(do.call(chisq_sum, lapply(list(c(6e9, -3), 2:3, 1, 2, -5), as_integer64)),
                   chisq_sum(c(6e9, -3), 2:3, 1, 2, -5))
  expect_identical(pquadform(as_integer64(c(a = 2e10, b = NA)), as_integer64(c(6e9, -3e9))),
                   pquadform(c(a = 2e10, b = NA), c(6e9, -3e9)))
  expect_identical(cumulants(1, as_integer64(2)), c(1, 2))
  expect_error(chisq_sum(as_integer64(c(1, NA))), "element 2 is NA")
})

test_that("what only looks numeric is refused", {
  for (x in list(factor(3:1), Sys.Date() + 1:3, as.difftime(1:3, units = "days"), dist(1:3))) {
    expect_error(pquadform(3, x), "`form` must be")
    expect_error(chisq_sum(1:3, df = x), "`df` must be")
    expect_error(quadform(diag(3), x), "`A` must be")
    expect_error(quadform(diag(3), mu = x), "`mu` must be")
  }
})

test_that("a huge sequence is refused before it is expanded", {
  expect_error(quadform(1:2^40), "`Sigma` must be a square matrix")
  expect_error(quadform(diag(2), 1:2^40), "`A` has .* the limit")
  expect_error(quadform(diag(2), mu = 1:2^40), "`mu` must have length 2")
})

test_that("a class that stores other numbers than it stands for is read by its own method", {
  registerS3method("as.double", "in_cents", function(x, ...) as.vector(unclass(x)) / 100)
  expect_identical(chisq_sum(structure(c(300L, 150L), class = "in_cents")), chisq_sum(c(3, 1.5)))
})

test_that("one triangle is mirrored", {
  skip_if_not_installed("Matrix")
  loadNamespace("Matrix")
  wanted <- tail_by_eigen(30, ld)
  for (other in list(upper.tri(ld), lower.tri(ld))) {
    half <- replace(ld, other, NA)
    for (x in list(half, sparse(half), sparse(replace(ld, other, 0)))) {
      expect_relative(expect_silent(matrix_tail(30, x)), wanted, 1e-9)
    }
    expect_relative(matrix_tail(30, ld[6:1, 6:1] * 0 + diag(6), half), wanted, 1e-9)
  }
  # Zeros in half of `A` are meant.
  expect_relative(matrix_tail(30, diag(6), sparse(ld * upper.tri(ld, diag = TRUE))),
                  tail_by_eigen(30, (ld + diag(6)) / 2), 1e-9)
  expect_error(quadform(sparse(chol(ld))), "must be symmetric")
  expect_error(quadform(replace(ld, 2, NA)), "element [2, 1] is NA", fixed = TRUE)
  expect_error(quadform(replace(ld, c(2, 7), NA)), "element [2, 1] is NA", fixed = TRUE)
})

test_that("markers with only missing correlations have no variance", {
  skip_if_not_installed("Matrix")
  loadNamespace("Matrix")
  band <- toeplitz(c(1, 0.4, 0, 0, 0, 0))
  blocks <- kronecker(diag(2), ld[1:3, 1:3])
  for (clean in list(ld, band, blocks)) for (blank in list(1, 2, c(2, 4), c(3, 6))) {
    gapped <- replace(clean, clean != 0 & (row(clean) %in% blank | col(clean) %in% blank), NA)
    wanted <- tail_by_eigen(60, clean[-blank, -blank], diag((1:6)[-blank]))
    for (on_diagonal in c(NA, NaN, 1, 0)) {
      diag(gapped)[blank] <- on_diagonal
      for (x in list(gapped, sparse(gapped), replace(gapped, lower.tri(gapped), NA))) {
        got <- with_one_warning(matrix_tail(60, x, 1:6), sprintf("^%d marker", length(blank)))
        expect_relative(got, wanted, 1e-9)
      }
    }
  }
})

test_that("a constant marker may have no weight and no mean either", {
  genotypes <- cbind(a = c(0, 1, 2, 1, 0), b = 0, c = c(0, 1, 1, 0, 1))
  corr <- suppressWarnings(cor(genotypes))
  weights <- 1 / apply(genotypes, 2, var)
  wanted <- tail_by_eigen(9, corr[-2, -2], diag(weights[-2]), c(1, 2))
  for (A in list(weights, diag(weights))) {
    got <- with_one_warning(matrix_tail(9, corr, A, c(1, NaN, 2)), "no variance: b\\.$")
    expect_relative(got, wanted, 1e-9)
  }
  expect_error(quadform(corr, mu = c(NA, 0, 0)), "`mu` must be finite")
  expect_relative(with_one_warning(matrix_tail(3, corr[1:2, 1:2]), "a was kept"),
                  pchisq(3, 1, lower.tail = FALSE), 1e-9)
  expect_identical(with_one_warning(cumulants(quadform(matrix(NA, 2, 2)), 2), "^2 marker"), c(0, 0))
})

test_that("symmetry is judged on the scale of the variables concerned", {
  for (large in 10^c(8, 12, 16, 30)) for (gap in c(0.9, 1e-3)) for (unit in c(1, 1 / large)) {
    lopsided <- replace(diag(c(large, 1, 1)), 8, gap) * unit
    expect_error(quadform(lopsided, c(1 / large, 1, 1)), "`Sigma` must be symmetric.*\\[2, 3\\]")
  }
  expect_error(quadform(replace(diag(c(1e12, 1, 1)), 8, 0.9)), "`Sigma` must be symmetric")
  for (unit in c(1e-100, 1, 1e100)) {
    noisy <- replace(diag(c(1, 2, 0, 0)), c(3, 12), 1e-17) * unit
    expect_relative(expect_silent(cumulants(quadform(noisy, 1:4), 1)), 5 * unit, 1e-14)
  }
  expect_silent(quadform(replace(diag(c(1, 0.02, 0.02)), 8, 9e-7)))
  expect_error(quadform(replace(diag(3), 8, 2e-6)), "`Sigma` must be symmetric")
  # A small asymmetric part of `A` is averaged however large the rest is.
  expect_relative(matrix_tail(9, matrix(c(0, 0, 0, 0, 1, 0, 0, 0, 1), 3),
                              rbind(c(1e20, 0, 0), c(0, 1, 2), c(0, 0, 1))),
                  pchisq(4.5, 1, lower.tail = FALSE), 1e-9)
})

test_that("one wrong entry is found wherever it is, at any size and scale", {
  set.seed(1)
  for (rows in c(2, 15:19, 37, 64, 131)) for (trial in 1:6) {
    sds <- 10^runif(rows, -2, 2)
    Sigma <- cor(matrix(rnorm(rows * 20), 20)) * tcrossprod(sds)
    expect_identical(quadform(Sigma)$Sigma, Sigma)
    at <- sample(rows, 2)
    place <- rbind(at)
    bent <- replace(Sigma, place, Sigma[place] + 1e-9 * prod(sds[at]))
    expect_identical(quadform(bent)$Sigma, bent / 2 + t(bent) / 2)
    expect_error(quadform(replace(Sigma, place, Sigma[place] + 1e-2 * prod(sds[at]))),
                 sprintf("element [%d, %d]", min(at), max(at)), fixed = TRUE)
    expect_error(quadform(replace(Sigma, place, -Inf)), "must be finite")
    expect_error(quadform(replace(Sigma, rbind(at[c(1, 1)]), Inf)), "must be finite")
  }
})

test_that("and also in weights with nothing on their diagonal", {
  set.seed(2)
  for (rows in c(17, 64, 65, 131)) for (trial in 1:6) {
    W <- as.matrix(dist(rnorm(rows)))
    dimnames(W) <- NULL
    weights <- function(A) quadform(rep(1, rows), A)$A
    expect_identical(weights(W), W)
    at <- sample(rows, 2)
    bent <- replace(W, rbind(at), W[rbind(at)] + 1e-9)
    expect_identical(weights(bent), bent / 2 + t(bent) / 2)
    expect_error(weights(replace(W, rbind(at, rev(at)), Inf)), "must be finite")
  }
})

test_that("the advice in an error leads to the right answer", {
  skip_if_not_installed("Matrix")
  loadNamespace("Matrix")
  bare <- ld - diag(6)
  partial <- list(bare, sparse(bare), Matrix::forceSymmetric(sparse(bare)), as.dist(ld),
                  bare * upper.tri(ld), sparse(bare * upper.tri(ld)), sparse(bare * lower.tri(ld)),
                  ld * lower.tri(ld, diag = TRUE), replace(ld, lower.tri(ld, diag = TRUE), NA))
  wanted <- tail_by_eigen(30, ld)
  for (x in partial) {
    expect_relative(matrix_tail(30, after_advice(x, "Sigma", quadform)), wanted, 1e-9)
  }
  half <- sparse(2 * ld * lower.tri(ld, diag = TRUE))
  expect_relative(matrix_tail(60, after_advice(half, "Sigma", quadform)), wanted, 1e-9)
  A <- after_advice(dist(1:6), "A", function(A) quadform(ld, A))
  expect_relative(matrix_tail(30, ld, A), tail_by_eigen(30, ld, abs(outer(1:6, 1:6, "-"))), 1e-9)
})

test_that("the advice completes what snpStats::ld() gives", {
  skip_if_not_installed("snpStats")
  data <- new.env()
  utils::data("ld.example", package = "snpStats", envir = data)
  loadNamespace("snpStats")
  for (symmetric in c(FALSE, TRUE)) {
    given <- snpStats::ld(data$ceph.1mb[, 1:8], depth = 7, stats = "R", symmetric = symmetric)
    upper <- as.matrix(given) * upper.tri(diag(8))
    wanted <- cumulants(eigen(upper + t(upper) + diag(8))$values)
    expect_relative(cumulants(quadform(after_advice(given, "Sigma", quadform))), wanted, 1e-10)
  }
})

test_that("a correlation matrix keeps its gaps and its sparseness", {
  skip_if_not_installed("Matrix")
  loadNamespace("Matrix")
  by_pairs <- function(corr) c(pmvchisq(15, 1, corr, method = "product2"))
  expect_relative(by_pairs(Matrix::Diagonal(1e5)), exp(1e5 * pchisq(15, 1, log.p = TRUE)), 1e-9)
  # This method needs only the correlations of neighbours.
  for (x in list(sparse(ld * upper.tri(ld)), ld * upper.tri(ld), replace(ld, c(6, 31), NA))) {
    expect_identical(expect_silent(by_pairs(x)), by_pairs(ld))
  }
  gapped <- ld
  gapped[2, ] <- gapped[, 2] <- NA
  for (x in list(gapped, sparse(gapped))) {
    expect_identical(with_one_warning(by_pairs(x), "Left out 1 .*1:200"), by_pairs(ld[-2, -2]))
  }
})

test_that("a vector, or one row or column of weights, is a diagonal", {
  wanted <- 2 * exp(-9 / 4) - exp(-9 / 2)
  entries <- c(a = 2, b = 2, c = 1, d = 1)
  forms <- list(quadform(entries), quadform(diag(4), cbind(entries)),
                quadform(diag(4), rbind(entries)), quadform(c(d = 1, c = 1, b = 1, a = 1), entries))
  for (form in forms) expect_relative(pquadform(9, form, FALSE), wanted, 1e-9)
  expect_relative(skato(c(3, 0), c(1, 0))$p, 2 * pnorm(-3), 1e-6)
  expect_relative(pquadratio(0.3, cbind(c(1, 1, 0, 0)), rep(1, 4), rep(5, 4)), 0.3, 1e-9)
})

test_that("a triangle of weights may come in another order than Sigma", {
  order <- c(3, 1, 6, 2, 5, 4)
  half <- replace(ld[order, order], upper.tri(ld), NA)
  Sigma <- structure(diag(1:6 + 0), dimnames = dimnames(ld))
  expect_relative(matrix_tail(90, Sigma, half), tail_by_eigen(90, Sigma, ld), 1e-9)
})
