# What is left out of a matrix: one triangle, the diagonal, or the entries of a constant marker.
# `x` is a double matrix or a dgCMatrix.

# "U" or "L" if only that triangle holds values, as the other is all NA (`is_missing`) or all zero.
only_triangle <- function(x, is_missing) {
  if (nrow(x) == 1L) {
    return(NULL)
  }
  is_empty <- function(side) {
    if (is_missing) length(side) > 0L && all(is.na(side)) else isTRUE(all(side == 0))
  }
  if (isS4(x)) {
    places <- entry_places(x, seq_along(x@x))
    sides <- list(U = x@x[places$row < places$column], L = x@x[places$row > places$column])
  } else {
    # The entries beside the diagonal rule out most matrices.
    beside <- cbind(2:nrow(x), 2:nrow(x) - 1L)
    if (!is_empty(x[beside]) && !is_empty(x[beside[, 2:1, drop = FALSE]])) {
      return(NULL)
    }
    is_lower <- lower.tri(x)
    sides <- list(U = t(x)[is_lower], L = x[is_lower])
  }
  held <- Filter(Negate(is_empty), sides)
  if (length(held) == 1L && length(held[[1L]]) > 0L) names(held)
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
  if (role == "correlation" && omits_diagonal(x, !is.null(triangle))) with_diagonal(x, 1) else x
}

omits_diagonal <- function(x, was_triangle) {
  diagonal <- diagonal_of(x)
  ((isS4(x) || was_triangle) && all(diagonal %in% 0)) || (was_triangle && all(is.na(diagonal)))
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

# The markers with only missing correlations, as `blank`. `guessed` holds those that are taken to
# vary although a marker just like them is not.
blank_markers <- function(x) {
  diagonal <- diagonal_of(x)
  if (!isS4(x)) {
    # The usual case: whole rows and columns are missing, and nothing else.
    counts <- unname(colSums(is.na(x))) - is.na(diagonal)
    is_whole <- counts == nrow(x) - 1L
    is_usual <- sum(!is_whole) > 1L && all(counts[!is_whole] == sum(is_whole)) &&
      !anyNA(diagonal[!is_whole]) && all(is.na(x[is_whole, !is_whole]))
    if (is_usual || all(is_whole & is.na(diagonal))) {
      return(list(blank = which(is_whole)))
    }
  }
  blank_among_zeros(x, diagonal)
}

# A blank marker may have zeros too, such as those outside a band or a block. So one that varies may
# look the same, if all its neighbours are constant. The clearest cases go first, and a marker stays
# once they account for all its NA.
blank_among_zeros <- function(x, diagonal) {
  gaps <- entry_places(x, which(is.na(entries_of(x))))
  is_off <- gaps$row != gaps$column
  columns <- structure(gaps$column[is_off], levels = paste(seq_along(diagonal)), class = "factor")
  partners <- split(gaps$row[is_off], columns)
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
    x@x <- as.double(x@x != 0)
    sums <- Matrix::rowSums(x, na.rm = TRUE) + Matrix::colSums(x, na.rm = TRUE)
    return(unname(sums > 2 * (diagonal_of(x) %in% 1)))
  }
  is_known <- x != 0
  diag(is_known) <- FALSE
  unname(colSums(is_known, na.rm = TRUE) + rowSums(is_known, na.rm = TRUE) > 0)
}

# Zeros in place of what is not finite in the rows and columns of `blank`.
without_gaps_at <- function(x, blank) {
  if (isS4(x)) {
    gaps <- which(!is.finite(x@x))
    places <- entry_places(x, gaps)
    x@x[gaps[places$row %in% blank | places$column %in% blank]] <- 0
  } else {
    x[blank, ][!is.finite(x[blank, ])] <- 0
    x[, blank][!is.finite(x[, blank])] <- 0
  }
  x
}

blank_note <- function(found, labels, name) {
  listed <- function(positions) {
    shown <- utils::head(if (is.null(labels)) positions else labels[positions], 5L)
    more <- length(positions) - length(shown)
    paste0(toString(shown), if (more > 0L) sprintf(" and %d more", more))
  }
  c(sprintf("%d marker(s) with only missing correlations in `%s` %s: %s.",
            length(found$blank), name, "are taken to have no variance", listed(found$blank)),
    if (length(found$guessed) > 0L) {
      sprintf("`%s` does not show which of its markers vary; %s was kept.",
              name, listed(found$guessed))
    })
}
