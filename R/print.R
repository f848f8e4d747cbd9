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
print.quadform <- function(x, ...) {
  rows <- stored_rows(x$Sigma)
  kind <- function(stored) {
    if (is.null(stored)) {
      "identity"
    } else if (!is.list(stored)) {
      "dense"
    } else if (identical(stored, stored_diagonal(stored$x))) {
      "diagonal"
    } else {
      sprintf("sparse, %s entries", format(length(stored$x), big.mark = ","))
    }
  }
  cat(sprintf("Quadratic form X'AX in %s Gaussian variable%s\n", format(rows, big.mark = ","),
              if (rows == 1L) "" else "s"),
      sprintf("  Sigma: %s\n  A:     %s\n  mu:    %s\n", kind(x$Sigma), kind(x$A),
              if (any(x$mu != 0)) "not zero" else "zero"),
      sep = "")
  invisible(x)
}
