#' The Liu-Tang-Zhang approximation, as in CompQuadForm
#'
#' Approximates `P(Q > q)` for `Q = sum(lambda * chisq(h, delta))` by a shifted and scaled
#' chi-square with the skewness of `Q`, and also its kurtosis where one exists. It replaces
#' `CompQuadForm::liu()`, and is `pquadform(method = "ltz")` for the upper tail.
#'
#' In a far tail the approximation can be too small by a factor of 10 or more. [pquadform()] gives
#' the exact value.
#'
#' `NA` or `NaN` in any argument gives `NA` and a warning. Negative weights are handled through
#' `-Q`, so the result always falls as `q` grows. Weights of both signs give the formula's value
#' and a warning, since the method is not meant for them, unless one sign is only rounding: below
#' 1e-6 of the largest weight. With no weights, or only zeros, the result is 1 up to and at `q = 0`.
#' The arguments may take the same shapes as those of [davies()].
#'
#' @param q The points at which to evaluate the tail.
#' @param lambda The weights.
#' @param h The degrees of freedom, one for each weight. They may be 0 and need not be whole.
#' @param delta The non-centrality parameters, one for each weight.
#' @return The upper tail probabilities, with the names and dimensions of `q`.
#' @seealso [quadtail-approximations] for the method and its reference.
#' @examples
#' lambda <- c(0.5, 0.4, 0.1)
#' liu(c(near = 2, far = 10), lambda, h = c(1, 2, 1), delta = c(1, 0.6, 0.8))
#' @export
liu <- function(q, lambda, h = rep(1, length(lambda)), delta = rep(0, length(lambda))) {
  if (missing(h)) h <- NULL
  if (missing(delta)) delta <- NULL
  p <- .External(quadtail_fast_matched_tails, q, lambda, h, delta, "ltz", 4)
  if (is.null(p)) {
    given <- as_drop_in_terms(q, lambda, h, delta)
    q <- given$shaped_q
    p <- .External(quadtail_fast_matched_tails, given$q, given$lambda, given$h, given$delta,
                   "ltz", 4)
  }
  if (is.null(attributes(p)) && is.null(attributes(q))) p else shaped_tails(p, q)
}

# The routine's result with the attributes of `q`, after any warning or error.
shaped_tails <- function(p, q) {
  if (!is.null(attributes(p))) p <- warn_of_problem(p)
  attributes(p) <- attributes(q)
  p
}
