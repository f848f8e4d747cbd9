# Matrices as forms store them: a double matrix, or a list of compressed columns.

as_covariance <- function(Sigma) as_symmetric(Sigma, "Sigma", tolerance = 1e-6)

# The symmetric part of `x`. It is an error if `x` differs from its transpose by more than
# `tolerance` times its largest entry.
as_symmetric <- function(x, name, tolerance = Inf) {
  x <- as_square(x, name)
  stored <- as_stored(x)
  found <- checked(inspect_matrix_(stored))
  asymmetry <- found[1L]
  if (is.nan(asymmetry)) fail_not_finite(stored, name)
  if (asymmetry > tolerance) {
    fail("`%s` must be symmetric, but differs from its transpose by %.2g of its largest entry.%s",
         name, asymmetry, if (isS4(x)) " For one triangle, use `Matrix::forceSymmetric()`." else "")
  }
  if (found[2L] == 1 && !isS4(x)) {
    # A diagonal matrix, such as a SKAT weight matrix, is kept sparse to make its products cheap.
    stored_diagonal(diag(x, names = FALSE))
  } else if (asymmetry > 8 * .Machine$double.eps) {
    as_stored(x / 2 + (if (isS4(x)) Matrix::t(x) else t(x)) / 2)
  } else {
    stored # A difference in the last digit is not worth a copy.
  }
}

# A square double matrix, or a square dgCMatrix for sparse input.
as_square <- function(x, name) {
  if (is.null(dim(x)) && length(x) == 1L) x <- matrix(as_doubles(x, name))
  rows <- square_rows(x, name)
  if (isS4(x) && (methods::is(x, "sparseMatrix") || methods::is(x, "diagonalMatrix"))) {
    return(as_general_sparse(x))
  }
  limit <- size_limits_()[2L]
  if (rows > limit) fail("`%s` has %d rows; a dense matrix may have %.0f.", name, rows, limit)
  x <- as_doubles(x, name)
  if (is.object(x)) unclass(x) else x
}

square_rows <- function(x, name) {
  size <- dim(x)
  if (length(size) != 2L) fail("`%s` must be a square matrix, not %s.", name, describe(x))
  if (size[1L] != size[2L] || size[1L] == 0L) {
    fail("`%s` must be a square matrix with at least one row, not %d x %d.",
         name, size[1L], size[2L])
  }
  size[1L]
}

as_general_sparse <- function(x) {
  methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
}

as_stored <- function(x) {
  if (!isS4(x)) {
    return(x)
  }
  x <- as_general_sparse(x)
  list(p = x@p, i = x@i, x = x@x)
}

stored_diagonal <- function(entries) {
  list(p = 0:length(entries), i = seq_along(entries) - 1L, x = entries)
}

stored_rows <- function(stored) {
  if (is.list(stored)) length(stored$p) - 1L else nrow(stored)
}

fail_not_finite <- function(stored, name) {
  values <- if (is.list(stored)) stored$x else stored
  bad <- match(FALSE, is.finite(values))
  if (is.na(bad)) fail("`%s` has entries too large to add.", name)
  place <- if (is.list(stored)) {
    c(stored$i[bad] + 1L, findInterval(bad - 1L, stored$p))
  } else {
    arrayInd(bad, dim(stored))
  }
  fail("`%s` must be finite; element [%d, %d] is %s.", name, place[1L], place[2L], values[bad])
}
