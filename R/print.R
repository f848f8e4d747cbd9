#' @export
print.chisq_sum <- function(x, digits = 4L, ...) {
  count <- length(x$lambda)
  shown <- seq_len(min(count, 6L))
  cat(sprintf("Weighted sum of %s chi-square%s\n", format(count, big.mark = ","),
              if (count == 1L) "" else "s"))
  if (count > 0L) {
    print(data.frame(lambda = x$lambda[shown], df = rep_len(x$df, length(shown)),
                     ncp = rep_len(x$ncp, length(shown))), digits = digits)
  }
  if (count > length(shown)) cat("... and", format(count - length(shown), big.mark = ","), "more\n")
  if (x$sigma != 0) cat("plus a normal term with sigma ", format(x$sigma, digits = digits), "\n",
                        sep = "")
  if (x$shift != 0) cat("plus a shift of ", format(x$shift, digits = digits), "\n", sep = "")
  invisible(x)
}

#' @export
print.quadform <- function(x, digits = 4L, ...) {
  rows <- stored_rows(x$Sigma)
  has_linear <- any(x[["linear"]] != 0)
  has_shift <- any(x[["shift"]] != 0)
  parts <- c(Sigma = matrix_kind(x$Sigma), A = matrix_kind(x$A),
             mu = if (any(x$mu != 0)) "not zero" else "zero", linear = if (has_linear) "not zero",
             shift = if (has_shift) format(x$shift, digits = digits))
  terms <- c("X'AX", if (has_linear) "linear'X", if (has_shift) "shift")
  cat(sprintf("Quadratic form %s in %s Gaussian variable%s\n", paste(terms, collapse = " + "),
              format(rows, big.mark = ","), if (rows == 1L) "" else "s"),
      sprintf("  %s %s\n", format(paste0(names(parts), ":")), parts), sep = "")
  invisible(x)
}

matrix_kind <- function(stored) {
  if (is.null(stored)) {
    "identity"
  } else if (inherits(stored, "score_covariance")) {
    "score covariance, from genotypes"
  } else if (!is.list(stored)) {
    "dense"
  } else if (identical(stored[c("p", "i", "x")], stored_diagonal(stored$x))) {
    "diagonal"
  } else {
    sprintf("sparse, %s entries", format(length(stored$x), big.mark = ","))
  }
}
