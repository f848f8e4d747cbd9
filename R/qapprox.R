#' Moment approximations from matrices, as in Qapprox
#'
#' Approximates `P(X'AX > q)` for `X ~ N(mu, Sigma)` from the first cumulants, without an
#' eigendecomposition. These replace the functions of the package Qapprox, and are
#' `pquadform(q, quadform(Sigma, A, mu), lower.tail = FALSE, method = method)`.
#'
#' Qapprox 0.2.0 takes `A %*% Sigma` to be symmetric, which it is only if the two matrices commute.
#' These functions do not, so they give a different and correct value for other matrices.
#'
#' `NA` or `NaN` in `q` gives `NA` and a warning. So does a method that does not apply to the form.
#'
#' @param q The points at which to evaluate the tail.
#' @param mu The mean vector.
#' @param Sigma The covariance matrix.
#' @param A The matrix of the form; `NULL` for the identity.
#' @param method One of `"MR"`, `"SW"`, `"LTZ4"`, `"ME"`, `"HBE"`, `"Wood"` and `"LTZ"`, in any
#'   letter case.
#' @return The upper tail probabilities, with the names and dimensions of `q`.
#' @seealso [quadtail-approximations] for the methods and their references, and [quadform()] for
#'   what is checked of the matrices.
#' @examples
#' Sigma <- toeplitz(1 / (1:100))
#' Qapprox(180, Sigma)
#' Qapprox_nc(500, rep(1, 100), Sigma, method = "LTZ4")
#' @export
Qapprox <- function(q, Sigma, A = NULL, method = "MR") {
  Qapprox_nc(q, NULL, Sigma, A, method)
}

#' @rdname Qapprox
#' @export
Qapprox_nc <- function(q, mu, Sigma, A = NULL, method = "MR") {
  method <- match_choice(method, c("MR", "SW", "LTZ4", "ME", "HBE", "Wood", "LTZ"), "method")
  p <- pquadform(q, quadform(Sigma, A, mu), lower.tail = FALSE, method = method)
  if (anyNA(q)) {
    warning("The input has NA or NaN, which gives NA.", call. = FALSE)
    p[is.na(p)] <- NA
  }
  p
}
