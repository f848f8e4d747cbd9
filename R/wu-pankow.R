#' The approximations compared by Wu and Pankow
#'
#' Four chi-square approximations to the upper tail of `Q = sum(lambda * chisq(1))`, under the names
#' that Wu and Pankow's notes give them. Each `*.pval()` function gives tail probabilities, and each
#' `*.lambda()` function gives the fit behind them.
#'
#' | Functions | Matches | `method` in [pquadform()] |
#' |---|---|---|
#' | `satter.*` | mean and variance, without a shift | `"sw"` |
#' | `liu.*` | mean, variance and skewness | `"ltz"` |
#' | `lee.*` | mean, variance and kurtosis | `"ltz4"` |
#' | `wu.*` | mean, variance, and standardised moments `N - 1` and `N` by least squares | `"wu"` |
#'
#' `NA` or `NaN` among the points or the weights gives `NA` and a warning. So does a method that
#' does not apply, and a fit to weights that are not skewed to the right. If every weight is zero,
#' the tail is 1 up to and at 0.
#'
#' @param Qq,Q.all The points at which to evaluate the tail.
#' @param lam,lambda The weights.
#' @param N The higher of the two moments to match, from 3 to 100. Larger values suit smaller tails.
#' @return The `*.pval()` functions return upper tail probabilities, with the names and dimensions
#'   of their first argument.
#'
#'   `satter.lambda()` returns a list of `df` and `scale`, for `Q = scale * chisq(df)`.
#'
#'   The other fits return a list of `l` and `d`, the degrees of freedom and non-centrality of a
#'   chi-square `X`; the means `muQ` and `muX`; and the standard deviations `sigmaQ` and `sigmaX`.
#'   They take `(Q - muQ) / sigmaQ` to be distributed as `(X - muX) / sigmaX`.
#' @seealso [quadtail-approximations] for the methods and their references.
#' @examples
#' lambda <- c(0.8, 0.5, 0.1)
#' q <- qquadform(1e-6, lambda, lower.tail = FALSE)
#' c(satter.pval(q, lambda), liu.pval(q, lambda), lee.pval(q, lambda), wu.pval(q, lambda))
#' str(wu.lambda(lambda))
#' @name wu.pval
NULL

#' @rdname wu.pval
#' @export
satter.pval <- function(Qq, lam) {
  matched_tails(Qq, lam, "sw", 2, c("Qq", "lam"))
}

#' @rdname wu.pval
#' @export
liu.pval <- function(Q.all, lambda) {
  matched_tails(Q.all, lambda, "ltz", 4, c("Q.all", "lambda"))
}

#' @rdname wu.pval
#' @export
lee.pval <- function(Q.all, lambda) {
  matched_tails(Q.all, lambda, "ltz4", 4, c("Q.all", "lambda"))
}

#' @rdname wu.pval
#' @export
wu.pval <- function(Q.all, lambda, N = 12) {
  matched_tails(Q.all, lambda, "wu", as_moment_order(N), c("Q.all", "lambda"))
}

#' @rdname wu.pval
#' @export
satter.lambda <- function(lam) {
  fit <- matched_chi_square(as_weights(lam, "lam"), "sw", 2)
  list(df = fit$l, scale = fit$muQ / fit$l)
}

#' @rdname wu.pval
#' @export
liu.lambda <- function(lambda) {
  matched_chi_square(as_weights(lambda, "lambda"), "ltz", 4)
}

#' @rdname wu.pval
#' @export
lee.lambda <- function(lambda) {
  matched_chi_square(as_weights(lambda, "lambda"), "ltz4", 4)
}

#' @rdname wu.pval
#' @export
wu.lambda <- function(lam, N = 12) {
  matched_chi_square(as_weights(lam, "lam"), "wu", as_moment_order(N))
}

as_moment_order <- function(N) {
  as_count(N, "N", least = 3, most = 100)
}

# Upper tails by a moment method that uses `order` cumulants. `names` are the caller's names for `q`
# and `lambda`.
matched_tails <- function(q, lambda, method, order, names) {
  if (!is.null(dim(lambda))) lambda <- as_weights(lambda, names[2L])
  p <- .External(quadtail_fast_matched_tails, q, lambda, NULL, NULL, method, order)
  if (is.null(p)) {
    q <- as_doubles(q, names[1L])
    lambda <- as_weights(lambda, names[2L])
    p <- .External(quadtail_fast_matched_tails, unclass(q), lambda, NULL, NULL, method, order)
  }
  if (is.null(attributes(p)) && is.null(attributes(q))) p else shaped_tails(p, q)
}

matched_chi_square <- function(weights, method, order) {
  fit <- warn_of_problem(matched_chi_square_(weights, method, order))
  list(l = fit[1], d = fit[2], muQ = fit[3], muX = fit[1] + fit[2],
       sigmaQ = fit[4], sigmaX = sqrt(2 * fit[1] + 4 * fit[2]))
}
