#' The ratio of two quadratic forms
#'
#' Density, distribution function and quantiles of \eqn{X'AX / X'BX} with
#' \eqn{X \sim N(\mu, \Sigma)}{X ~ N(mu, Sigma)}, or of the same ratio in the residuals of a
#' regression, as the Durbin-Watson and Moran tests need.
#'
#' The ratio is at most `q` when \eqn{X'(A - qB)X \le 0}{X'(A - qB)X <= 0}, which the exact method
#' of [pquadform()] evaluates. It aims at ten digits.
#'
#' * If `A` and `B` are sparse and `Sigma` is diagonal, or `Sigma` is sparse and the others
#'   diagonal, nothing dense is formed; "Sizes" in [quadform()] gives the costs and limits. So give
#'   the regressors as `covariates`, and do not project the matrices yourself.
#' * Otherwise each `q` costs one dense reduction, each quantile about ten, and an end of the
#'   support about sixty.
#' * If all the matrices are diagonal and there are no covariates, `q` may be of any size.
#'
#' Next to an end of the support, rounding in \eqn{A - qB} takes over. A warning says when fewer
#' than six digits of a result or of an end are left; far out in an unbounded tail, with none
#' left, the result is `NA`. The digits of an end near 0 are counted beside the ratio's usual size,
#' and one below 1e-11 of that may be given as 0. A projection computed from ill-conditioned
#' regressors has small eigenvalues where it should have zeros. In finding an end, those of `B`
#' below 1e-9 of the largest count as zeros, with a warning if they carry a probability above 1e-30.
#'
#' The matrices are read as [quadtail-matrices] describes. The negative eigenvalues of a slightly
#' indefinite `Sigma` are dropped here, since they would let the denominator be negative.
#'
#' @inheritParams pquadform
#' @param x,q Values of the ratio. `NA` and `NaN` pass through.
#' @param A,B Square matrices, dense or sparse, of which the symmetric parts are used. `B` must be
#'   positive semi-definite; `NULL` for the identity.
#' @param Sigma The covariance matrix, which may be singular; `NULL` for the identity.
#' @param mu The mean vector; `NULL` for zero.
#' @param lower.tail If `TRUE`, probabilities are those of a ratio at most `q`; otherwise above it.
#' @param log,log.p Whether densities or probabilities are logarithms.
#' @param covariates If given, `X` is replaced by its least-squares residuals on these. A matrix,
#'   such as `model.matrix(fit)`, is used as it is; a data frame or a vector gets an intercept, and
#'   indicators for its factors. `Sigma` and `mu` are those of `X`, not of the residuals.
#' @return A numeric vector with the names and dimensions of the first argument; or with `details`,
#'   a data frame as [pquadform()] gives.
#' @seealso `vignette("recipes")` for Moran's I.
#' @examples
#' # The exact Durbin-Watson test for positive autocorrelation.
#' fit <- lm(dist ~ speed, cars)
#' A <- crossprod(diff(diag(nrow(cars))))
#' statistic <- sum(diff(resid(fit))^2) / sum(resid(fit)^2)
#' pquadratio(statistic, A, covariates = model.matrix(fit))
#'
#' # Its critical value and its density.
#' qquadratio(0.05, A, covariates = model.matrix(fit))
#' dquadratio(c(1.5, 2, 2.5), A, covariates = model.matrix(fit))
#'
#' # A long series needs a sparse A.
#' if (requireNamespace("Matrix", quietly = TRUE)) {
#'   n <- 1e5
#'   bands <- list(c(1, rep(2, n - 2), 1), rep(-1, n - 1))
#'   A <- Matrix::bandSparse(n, k = 0:1, diagonals = bands, symmetric = TRUE)
#'   pquadratio(1.95, A, covariates = cbind(1, 1:n), details = TRUE)
#' }
#' @export
pquadratio <- function(q, A, B = NULL, Sigma = NULL, mu = NULL, lower.tail = TRUE, log.p = FALSE,
                       covariates = NULL, details = FALSE) {
  request <- new_request("probability", lower.tail, check_flag(log.p, "log.p"),
                         details = check_flag(details, "details"))
  evaluate_ratio(as_doubles(q, "q"), A, B, Sigma, mu, covariates, request)
}

#' @rdname pquadratio
#' @export
qquadratio <- function(p, A, B = NULL, Sigma = NULL, mu = NULL, lower.tail = TRUE, log.p = FALSE,
                       covariates = NULL) {
  request <- new_request("quantile", lower.tail, check_flag(log.p, "log.p"))
  evaluate_ratio(as_doubles(p, "p"), A, B, Sigma, mu, covariates, request)
}

#' @rdname pquadratio
#' @export
dquadratio <- function(x, A, B = NULL, Sigma = NULL, mu = NULL, log = FALSE, covariates = NULL) {
  request <- new_request("density", log = check_flag(log, "log"))
  evaluate_ratio(as_doubles(x, "x"), A, B, Sigma, mu, covariates, request)
}

evaluate_ratio <- function(x, A, B, Sigma, mu, covariates, request) {
  if (!is.null(Sigma)) Sigma <- read_matrix(Sigma, "Sigma", "covariance")
  A <- read_matrix(A, "A", "weights", list(Sigma))
  if (!is.null(B)) B <- read_matrix(B, "B", "weights", list(Sigma, A))
  mu <- read_vector(mu, "mu", list(Sigma, A, B))
  if (!is.null(covariates)) {
    named <- Find(function(record) !is.null(record$labels), list(Sigma, A, B, mu), nomatch = A)
    covariates <- read_covariates(covariates, named)
  }
  outputs <- checked(ratio_(x, A$stored, B$stored, Sigma$stored, mu$stored, covariates$stored,
                            request))
  blanks <- list(notes = blank_note(attr(outputs, "blanks"), Sigma$labels))
  warn_of_notes(Sigma, blanks, A, B, mu, covariates)
  shape_result(outputs, x, request)
}
