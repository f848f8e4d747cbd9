# The matrices that are refused, and advice that leads to the right answer.

fail_matrix <- function(format, ...) {
  fail(paste(format, "See ?\"quadtail-matrices\"."), ...)
}

fail_dist <- function(name, role) {
  fail_matrix(paste("`%1$s` must be a matrix, not a `dist`.", if (role == "weights") {
    "For the matrix of those distances, use `%1$s <- as.matrix(%1$s)`."
  } else {
    paste("Distances are not correlations. If it does hold correlations, use",
          "`%1$s <- as.matrix(%1$s); diag(%1$s) <- 1`.")
  }), name)
}

fail_not_finite <- function(x, name, role = "weights") {
  values <- entries_of(x)
  bad <- match(FALSE, is.finite(values))
  if (is.null(dim(x))) fail("`%s` must be finite; element %d is %s.", name, bad, values[bad])
  place <- entry_places(x, bad)
  lacks_diagonal <- role == "covariance" && all(is.na(diagonal_of(x)))
  fail_matrix("`%s` must be finite; element [%d, %d] is %s.%s", name, place$row, place$column,
              values[bad], if (lacks_diagonal) advice(x, name, lacks_diagonal = TRUE) else "")
}

check_has_diagonal <- function(x, name) {
  if ((isS4(x) || x[1L] == 0) && all(diagonal_of(x) == 0) && any(entries_of(x) != 0)) {
    fail_matrix("`%s` must be positive semi-definite, but its diagonal is zero.%s",
                name, advice(x, name, lacks_diagonal = TRUE))
  }
}

# Refuses a covariance matrix that is not symmetric. Returns the widest gap that passed only as
# noise beside the largest entry, if there is one. `found` is from `inspected()`.
tolerated_asymmetry <- function(x, name, found) {
  if (!is.null(found$refused)) fail_asymmetric(x, name, found$refused)
  gap <- found$widest_on_own_scale
  if (gap$size > 0) c(gap, list(entries = mirrored_entries(x, gap)))
}

# Noise in a covariance matrix is none if the weights lift it to the size of the other terms.
check_magnified_asymmetry <- function(weights, along) {
  for (covariance in along) {
    gap <- covariance$noise
    if (is.null(gap)) next
    roots <- sqrt(abs(diagonal_of(weights$stored)))
    largest <- max(roots^2 * abs(diagonal_of(covariance$stored)))
    if (gap$size * roots[gap$row] * roots[gap$column] > 1e-6 * largest) {
      fail_matrix("%s", asymmetry_sentence(covariance$name, gap, gap$entries))
    }
  }
}

fail_asymmetric <- function(x, name, gap) {
  triangle <- only_triangle(x, is_missing = FALSE)
  fail_matrix("%s%s", asymmetry_sentence(name, gap, mirrored_entries(x, gap)),
              if (is.null(triangle)) "" else advice(x, name, all(diagonal_of(x) %in% 0), triangle))
}

mirrored_entries <- function(x, gap) c(x[gap$row, gap$column], x[gap$column, gap$row])

asymmetry_sentence <- function(name, gap, entries) {
  sprintf("`%s` must be symmetric, but element [%2$d, %3$d] is %4$.8g and [%3$d, %2$d] is %5$.8g.",
          name, gap$row, gap$column, entries[1L], entries[2L])
}

# The code that completes `x`, which lacks its diagonal, one triangle or both.
advice <- function(x, name, lacks_diagonal, triangle = NULL) {
  other <- sprintf("%s.tri(%s)", if (identical(triangle, "U")) "lower" else "upper", name)
  steps <- c(
    if (!is.null(triangle) && isS4(x)) {
      sprintf("%1$s <- Matrix::forceSymmetric(%1$s, \"%2$s\")", name, triangle)
    } else if (!is.null(triangle)) {
      sprintf("%1$s <- as.matrix(%1$s); %1$s[%2$s] <- NA", name, other)
    },
    if (lacks_diagonal) sprintf("%sdiag(%s) <- 1", if (isS4(x)) "Matrix::" else "", name)
  )
  held <- c(if (!is.null(triangle)) "one triangle of",
            if (lacks_diagonal) "correlations without their diagonal" else "a symmetric matrix")
  sprintf(" If it holds %s, use `%s`.", paste(held, collapse = " "), paste(steps, collapse = "; "))
}
