# What is left out of a matrix: one triangle, the diagonal, or the entries of a constant marker.
# `x` is a double matrix or a dgCMatrix.

# "U" or "L" if only that triangle holds values, as the other is all NA (`is_missing`) or all zero.
only_triangle <- function(x, is_missing) {
  if (isS4(x)) {
    places <- entry_places(x, seq_along(x@x))
    sides <- list(U = x@x[places$row < places$column], L = x@x[places$row > places$column])
  } else {
    corners <- c(x[nrow(x), 1L], x[1L, nrow(x)])
    if (!any(if (is_missing) is.na(corners) else corners %in% 0)) {
      return(NULL)
    }
    is_lower <- lower.tri(x)
    sides <- list(U = t(x)[is_lower], L = x[is_lower])
  }
  is_empty <- vapply(sides, function(side) {
    if (is_missing) length(side) > 0L && all(is.na(side)) else !anyNA(side) && all(side == 0)
  }, NA)
  if (sum(is_empty) == 1L && length(sides[!is_empty][[1L]]) > 0L) names(sides)[!is_empty]
}

mirrored <- function(x, triangle) {
  if (isS4(x)) {
    return(as_general_sparse(Matrix::forceSymmetric(x, triangle)))
  }
  other <- if (triangle == "U") lower.tri(x) else upper.tri(x)
  x[other] <- t(x)[other]
  x
}

# Completes a matrix that is given as one triangle, or as correlations without their diagonal.
completed <- function(x, role) {
  triangle <- if (anyNA(entries_of(x))) only_triangle(x, is_missing = TRUE)
  if (is.null(triangle) && role != "weights") {
    triangle <- only_triangle(x, is_missing = FALSE)
    if (!is.null(triangle) && !is_triangle_of_correlations(x, role)) triangle <- NULL
  }
  if (!is.null(triangle)) x <- mirrored(x, triangle)
  if (role == "correlation" && (isS4(x) || !is.null(triangle))) {
    diagonal <- diagonal_of(x)
    if (all(diagonal %in% 0) || (!is.null(triangle) && all(is.na(diagonal)))) {
      x <- with_diagonal(x, 1)
    }
  }
  x
}

# A triangle with zeros in the other half might be a Cholesky factor, or a mistake.
is_triangle_of_correlations <- function(x, role) {
  diagonal <- diagonal_of(x)
  if (role == "correlation") {
    isS4(x) || all(diagonal %in% 0)
  } else {
    isS4(x) && all(abs(diagonal - 1) <= 1e-6, na.rm = TRUE)
  }
}

# The markers with only missing correlations, as `blank`. Zeros are allowed too, such as those
# outside a band or a block. So a marker that varies may look the same, if all its neighbours are
# constant. The clearest cases go first, and a marker stays once they account for all its NA.
# `guessed` holds those that stayed although a marker just like them went.
blank_markers <- function(x) {
  diagonal <- diagonal_of(x)
  gaps <- entry_places(x, which(is.na(entries_of(x))))
  is_off <- gaps$row != gaps$column
  partners <- split(gaps$row[is_off], factor(gaps$column[is_off], seq_along(diagonal)))
  counts <- lengths(partners, use.names = FALSE)
  is_certain <- is.na(diagonal) | (diagonal == 0 & counts > 0L)
  suspects <- which((is_certain | counts > 0L) & !has_known_correlation(x))
  if (!isS4(x)) {
    is_unbroken <- vapply(suspects, function(j) diff(range(j, partners[[j]])) == counts[j], NA)
    suspects <- suspects[is_certain[suspects] | is_unbroken]
  }
  is_suspect <- replace(logical(length(diagonal)), suspects, TRUE)
  is_clear <- vapply(partners[suspects], function(others) !all(is_suspect[others]), NA)
  is_blank <- replace(is_suspect, suspects, is_certain[suspects] | is_clear)
  unclear <- which(is_suspect & !is_blank)
  counts[unclear] <- vapply(partners[unclear], function(others) sum(!is_blank[others]), 0L)
  for (j in unclear[order(-counts[unclear], -unclear)]) is_blank[j] <- !all(is_blank[partners[[j]]])
  has_twin <- function(j) any(counts[intersect(partners[[j]], unclear)] == counts[j])
  list(blank = which(is_blank), guessed = Filter(has_twin, unclear[!is_blank[unclear]]))
}

# For each variable, whether its row or column has an entry off the diagonal besides NA and 0.
has_known_correlation <- function(x) {
  if (isS4(x)) {
    known <- entry_places(x, which(x@x != 0))
    is_off <- known$row != known$column
    return(tabulate(c(known$row[is_off], known$column[is_off]), nrow(x)) > 0L)
  }
  is_known <- x != 0
  diag(is_known) <- FALSE
  unname(colSums(is_known, na.rm = TRUE) + rowSums(is_known, na.rm = TRUE) > 0)
}

# Zeros in place of what is not finite in the rows and columns of `blank`.
without_gaps_at <- function(x, blank) {
  gaps <- which(!is.finite(entries_of(x)))
  places <- entry_places(x, gaps)
  gaps <- gaps[places$row %in% blank | places$column %in% blank]
  if (isS4(x)) x@x[gaps] <- 0 else x[gaps] <- 0
  x
}

blank_note <- function(found, labels, name) {
  listed <- function(positions) {
    shown <- utils::head(if (is.null(labels)) positions else labels[positions], 5L)
    more <- length(positions) - length(shown)
    paste0(toString(shown), if (more > 0L) sprintf(" and %d more", more))
  }
  c(sprintf("%d marker(s) with only missing correlations in `%s` are taken to have no variance: %s.",
            length(found$blank), name, listed(found$blank)),
    if (length(found$guessed) > 0L) {
      sprintf("`%s` does not show which of its markers vary; %s was kept.",
              name, listed(found$guessed))
    })
}
