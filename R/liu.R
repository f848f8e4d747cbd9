#' The Liu-Tang-Zhang approximation, as in CompQuadForm
#'
#' Approximates `P(Q > q)` for `Q = sum(lambda * chisq(h, delta))` by a shifted and scaled
#' chi-square with the skewness of `Q`, and also its kurtosis where one exists. It replaces
#' `CompQuadForm::liu()`, and is `pquadform(method = "ltz")` for the upper tail.
#'
#' In a far tail the approximation can be too small by a factor of 10 or more. [pquadform()] gives
#' the exact value.
#'
#' `NA` or `NaN` in `q` or `lambda` gives `NA` and a warning. Negative weights are handled through
#' `-Q`, so the result always falls as `q` grows. Weights of both signs give the formula's value
#' and a warning, since the method is not meant for them.
#'
#' @param q The points at which to evaluate the tail.
#' @param lambda The weights.
#' @param h The degrees of freedom, one for each weight. They need not be whole.
#' @param delta The non-centrality parameters, one for each weight.
#' @return The upper tail probabilities, with the names and dimensions of `q`.
#' @seealso [quadtail-approximations] for the method and its reference.
#' @examples
#' lambda <- c(0.5, 0.4, 0.1)
#' liu(c(near = 2, far = 10), lambda, h = c(1, 2, 1), delta = c(1, 0.6, 0.8))
#' @export
liu <- function(q, lambda, h = rep(1, length(lambda)), delta = rep(0, length(lambda))) {
  matched_tails(q, lambda, "ltz", 4, c("q", "lambda"),
                if (missing(h)) 1 else one_for_each_weight(h, lambda, "h"),
                if (missing(delta)) 0 else one_for_each_weight(delta, lambda, "delta"))
}

one_for_each_weight <- function(x, lambda, name) {
  if (length(x) != length(lambda)) {
    fail("`%s` must have the length of `lambda` (%.0f), not %.0f.", name, length(lambda), length(x))
  }
  if (is.double(x)) x else as_doubles(x, name)
}

# Upper tails by a moment method that uses `order` cumulants. `names` are the caller's names for
# `q` and `lambda`. Plain doubles skip the converters, which would double the time of a call.
matched_tails <- function(q, lambda, method, order, names, h = 1, delta = 0) {
  if (!is.double(q) || is.object(q)) q <- as_doubles(q, names[1L])
  if (!is.double(lambda) || is.array(lambda)) lambda <- as_weights(lambda, names[2L])
  p <- matched_tails_(q, lambda, h, delta, method, order)
  if (!is.null(attributes(p))) p <- warn_of_problem(checked(p))
  if (!is.null(attributes(q))) attributes(p) <- attributes(q)
  p
}

# Turns the attribute "problem" into a warning.
warn_of_problem <- function(x) {
  if (!is.null(attr(x, "problem"))) warning(attr(x, "problem"), call. = FALSE)
  as.vector(x)
}
