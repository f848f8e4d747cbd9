labels <- c("1:100", "1:200", "2:50", "rs4")
Sigma <- structure(toeplitz(0.6^(0:3)) * tcrossprod(4:1), dimnames = list(labels, labels))
A <- structure(diag(c(1, 5, 20, 2)) + 0.5, dimnames = list(labels, labels))
mu <- stats::setNames(c(2, 0, -1, 0.5), labels)

test_that("the same names in any order give the same form", {
  skip_if_not_installed("Matrix")
  wanted <- tail_by_eigen(400, Sigma, A, mu)
  kinds <- list(identity, as.data.frame, data.frame, function(x) Matrix::Matrix(x, sparse = TRUE))
  set.seed(1)
  shuffled <- function(x, kind) {
    kind(x[sample(4), sample(4)])
  }
  for (first in kinds) for (second in kinds) {
    got <- expect_silent(matrix_tail(400, shuffled(Sigma, first), shuffled(A, second), sample(mu)))
    expect_relative(got, wanted, 1e-9)
  }
  means <- list(cbind(rev(mu)), rbind(rev(mu)), as.table(rev(mu)), as.data.frame(as.list(rev(mu))),
                data.frame(snp = rev(labels), beta = unname(rev(mu))))
  for (mean in means) expect_relative(matrix_tail(400, Sigma, A, mean), wanted, 1e-9)
})

test_that("the others follow Sigma, or else the first that has their names", {
  form <- quadform(Sigma, rev(diag(A)), rev(mu), rev(2 * mu))
  expect_identical(form$Sigma, Sigma)
  expect_identical(list(form$A$x, form$mu, form$linear), lapply(list(diag(A), mu, 2 * mu), unname))
  expect_identical(quadform(unname(Sigma), A, rev(mu))$mu, unname(mu))
  expect_identical(quadform(unname(Sigma), mu = mu, linear = rev(mu))$linear, unname(mu))
  diagonal <- Sigma * diag(4)
  expect_identical(quadform(diagonal, mu = rev(mu))$mu, unname(mu))
  expect_identical(quadform(`rownames<-`(Sigma, NULL), mu = rev(mu))$mu, unname(mu))
  expect_identical(quadform(`colnames<-`(Sigma, NULL), mu = rev(mu))$mu, unname(mu))
})

test_that("unrelated and repeated names stay by position", {
  for (other in list(letters[1:4], rep("1:100", 4), c("1:100", "", "", ""), c(labels[1:3], "x"))) {
    expect_identical(expect_silent(quadform(Sigma, mu = setNames(mu, other)))$mu, unname(mu))
  }
  repeated <- structure(Sigma, dimnames = rep(list(c("a", "a", "b", "b")), 2))
  form <- expect_silent(quadform(repeated, mu = c(b = 1, b = 2, a = 3, a = 4)))
  expect_identical(form$mu, c(1, 2, 3, 4))
})

test_that("names that match in part, in other places, get one warning", {
  shifted <- setNames(mu, c(labels[-1], "rs5"))
  form <- with_one_warning(quadform(Sigma, shifted, shifted), "`A` and of `Sigma`.*\"1:200\"")
  expect_identical(form$mu, unname(mu))
  with_one_warning(quadform(`colnames<-`(Sigma, names(shifted))), "columns of `Sigma`")
})

test_that("df and ncp follow the names of lambda", {
  expect_identical(chisq_sum(c(a = 3, b = 1), c(b = 5, a = 1), c(b = 0, a = 2)),
                   chisq_sum(c(3, 1), c(1, 5), c(2, 0)))
  expect_identical(expect_silent(chisq_sum(c(a = 3, b = 1), c(b = 5))), chisq_sum(c(3, 1), 5))
  with_one_warning(chisq_sum(c(a = 3, b = 1), c(b = 5, c = 1)), "`df` and of `lambda`")
})
