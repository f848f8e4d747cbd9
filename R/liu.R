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
  matched_tails(list(q, lambda, if (!missing(h)) h, if (!missing(delta)) delta, "ltz", 4),
                c("q", "lambda"))
}

# Upper tails by a moment method. `call` lists q, lambda, h, delta (NULL for a default), the method
# and its number of cumulants. `names` are the caller's names for the first two. Plain doubles go
# to the routine untouched, since the converters would double the time of a call.
matched_tails <- function(call, names) {
  p <- .Call(wrap__matched_tails_, call)
  if (is.null(p)) {
    call[[1L]] <- as_doubles(call[[1L]], names[1L])
    plain <- replace(call, 1L, list(as.vector(call[[1L]])))
    p <- matched_tails_(with_plain_terms(plain, 2L, names[2L]))
  }
  if (!is.null(attributes(p))) p <- warn_of_problem(p)
  if (!is.null(attributes(call[[1L]]))) attributes(p) <- attributes(call[[1L]])
  p
}
