# Matrices as forms store them: a double matrix, or a list of compressed columns.
# On the way there, a sparse matrix is a dgCMatrix.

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

# Compressed columns keep the names of a covariance matrix as an attribute, for later edits.
with_labels <- function(stored, labels) {
  if (is.null(dim(stored))) attr(stored, "labels") <- labels
  stored
}

stored_diagonal <- function(entries) {
  list(p = 0:length(entries), i = seq_along(entries) - 1L, x = entries)
}

stored_rows <- function(stored) {
  if (is.list(stored) && !is.object(stored)) length(stored$p) - 1L else nrow(stored)
}

# The diagonal of a dense or sparse matrix, or of compressed columns.
diagonal_of <- function(x) {
  if (is.matrix(x)) {
    return(diag(x, names = FALSE))
  }
  if (isS4(x)) {
    return(Matrix::diag(x, names = FALSE))
  }
  entries <- sparse_places(x, seq_along(x$x))
  is_on <- entries$row == entries$column
  replace(numeric(stored_rows(x)), entries$row[is_on], x$x[is_on])
}

# The rows and columns of the stored entries at these positions.
entry_places <- function(x, positions) {
  if (!is.matrix(x)) {
    return(sparse_places(as_stored(x), positions))
  }
  list(row = as.integer((positions - 1) %% nrow(x) + 1),
       column = as.integer((positions - 1) %/% nrow(x) + 1))
}

sparse_places <- function(stored, positions) {
  list(row = stored$i[positions] + 1L, column = findInterval(positions - 1L, stored$p))
}

entries_of <- function(x) if (isS4(x)) x@x else x

transposed <- function(x) if (isS4(x)) Matrix::t(x) else t(x)

with_diagonal <- function(x, entries) {
  if (!isS4(x)) {
    diag(x) <- entries
    return(x)
  }
  Matrix::diag(x) <- entries
  as_general_sparse(x)
}

symmetric_part <- function(x) {
  if (isS4(x)) {
    return(as_general_sparse(x / 2 + Matrix::t(x) / 2))
  }
  part <- checked(symmetric_part_(x))
  attributes(part) <- attributes(x)
  part
}
