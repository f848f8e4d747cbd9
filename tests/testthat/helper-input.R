# Whole numbers as the package bit64 stores them, built without it. Exact up to 2^53 in size.
as_integer64 <- function(x) {
  words <- outer(2^c(0, 16, 32, 48), c(x), function(unit, whole) whole %/% unit %% 2^16)
  words[, is.na(c(x))] <- c(0, 0, 0, 2^15)
  bytes <- as.raw(rbind(c(words) %% 256, c(words) %/% 256))
  stored <- readBin(bytes, "double", length(x), endian = "little")
  attributes(stored) <- attributes(x)
  structure(stored, class = "integer64")
}

# The upper tail of X'AX from base R's eigenvalues, for a positive definite `Sigma`.
tail_by_eigen <- function(q, Sigma, A = diag(nrow(Sigma)), mu = numeric(nrow(Sigma))) {
  root <- unname(chol(Sigma))
  parts <- eigen(root %*% unname(A) %*% t(root), symmetric = TRUE)
  ncp <- drop(crossprod(parts$vectors, backsolve(root, unname(mu), transpose = TRUE)))^2
  pquadform(q, chisq_sum(parts$values, ncp = ncp), lower.tail = FALSE)
}

matrix_tail <- function(q, ...) pquadform(q, quadform(...), lower.tail = FALSE)

# `x` after the code that the error of `call(x)` advises for the argument `name`.
after_advice <- function(x, name, call) {
  message <- conditionMessage(testthat::expect_error(call(x)))
  scope <- list2env(stats::setNames(list(x), name), parent = baseenv())
  eval(str2expression(sub(".* use `([^`]*)`.*", "\\1", message)), scope)
  scope[[name]]
}
