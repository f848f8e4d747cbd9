#' The largest of several correlated chi-squares
#'
#' Distribution function, quantiles and random draws for the multivariate chi-square distribution.
#' Take `df` independent normal vectors with mean 0 and correlation matrix `corr`, and let
#' \eqn{X_j} be the sum of the squares of their `j`-th components. `pmvchisq()` and `qmvchisq()`
#' describe \eqn{\max_j X_j}{max(X)}: they give a multiplicity-adjusted p-value and threshold.
#' `rmvchisq()` draws the whole vector \eqn{X}.
#'
#' @section Methods:
#' Below, \eqn{U} is the upper tail of the maximum and \eqn{M} is the dimension.
#'
#' * `"auto"` is `"exact"` where there is a route, and otherwise samples to 1%; see below.
#' * `"exact"` drops perfectly correlated copies and splits `corr` into independent blocks, in any
#'   order. Each block must have at most four variables, singular or not, or have one real factor:
#'   \eqn{r_{ij} = a_i a_j}{r[i, j] = a[i] * a[j]} with \eqn{|a_j| \le 1}{abs(a) <= 1}. The relative
#'   error is below `1e-7` in both tails, or there is a warning. Where a probability is too small
#'   for a double, that promise is a relative error of `1e-10` in its logarithm. A matrix that
#'   is singular to within its last bits is taken to be singular, which matters only at `q` below
#'   about `1e-8 * df`. Four ill-conditioned variables with `df` above 1 can take many seconds
#'   a value.
#' * `"product2"` and `"product3"` multiply the conditional probabilities of each variable given
#'   the one or two before it. They usually overstate \eqn{U}, by a factor of 2 or more in
#'   strong linkage disequilibrium, and are far off in a small lower tail. They are **not bounds**.
#' * `"bonferroni2"` (Worsley's, from adjacent pairs), `"triple_bound"` (from adjacent triples, and
#'   never larger) and `"bonferroni3"` (inclusion and exclusion over all pairs and triples, for
#'   \eqn{M \le 200}{M <= 200}) are **true upper bounds** on \eqn{U}, cut off at 1.
#' * `"eigen_mean"` and `"eigen_min"`, for \eqn{M = 4}, replace the two smallest eigenvalues by
#'   their mean or by the smaller. Their relative errors grow with `q`. `"eigen_mean"` is no bound;
#'   `"eigen_min"` never overstates \eqn{U}, so its p-values are too small.
#' * `"sampling"` is the union importance sampler of Owen, Maximov and Chertkov, for any `corr`.
#'   The relative standard error of \eqn{U} is at most `sqrt((M - 1) / draws)` however small
#'   \eqn{U} is, and usually far less. It cannot resolve a small lower tail. It follows
#'   [set.seed()], whatever the number of threads.
#'
#' The methods that use adjacent variables do best when neighbours are the most strongly
#' correlated, as markers in map order are. They do not check that `corr` as a whole is positive
#' semidefinite, only the triples that they use.
#'
#' @section The automatic method:
#' Each independent block of `corr` that has an exact route takes it, unless it has four variables
#' and needs more than about a second's work. The other blocks are sampled until the smaller tail is
#' within 1% at three standard errors: an upper tail by the union sampler, and a lower one by
#' drawing each variable in turn below `q`, with weights. At 50 variables with `df` of 1 or 2, a
#' value takes hundredths of a second in the upper tail and tenths in the lower. The result has the
#' method `"sampling"`, and states its error.
#'
#' The random numbers are the package's own, and work is counted, not timed. So a call always gives
#' the same answer, whatever the seed, the number of threads or the other elements of `q`, and R's
#' random stream is left alone. Values at neighbouring `q` are in order only to within their errors.
#'
#' Where 1% is out of reach, the result is the best available, with a warning:
#' * A value may take a few seconds' work, which can fall short in a small lower tail with hundreds
#'   of variables, many degrees of freedom, or a rank far below the dimension. The stated error then
#'   exceeds 1%. Raising `draws` allows more work in proportion. If there is too little to sample at
#'   all, the value is an approximation by expectation propagation, with an infinite error.
#' * A block is not sampled if a correlation is missing; if it has zeros and is too indefinite to
#'   repair, as a matrix cut to a band usually is; or if it is too large. The limits are 2000
#'   variables in a block, and 4e7 for the sum over blocks of `M^2 * min(df, M)`. The result then
#'   has the method `"product3"`, and no stated error.
#'
#' @section Real correlation matrices:
#' `corr` is read as in [quadtail-matrices]. Correlations of 0, 1 and -1 need no care. Repairs give
#' one warning for the call, and no stated error includes their effect.
#'
#' * A marker whose correlations are all `NA`, as a monomorphic one's are, is not a test and is
#'   left out. Any other `NA` that the method needs is an error that names the two markers: the
#'   methods that use adjacent variables need no distant ones.
#' * Rounding and pairwise deletion leave matrices slightly indefinite. In a triple, the weakest
#'   correlation is moved to the nearest possible value. In a larger matrix, of up to 3000
#'   variables, negative eigenvalues are set to 0 and the diagonal is scaled back to 1, which tends
#'   to weaken the correlations and so to raise p-values. If the smallest eigenvalue is below -1/20
#'   of the largest, the error names the markers.
#' * A sparse matrix may hold one triangle and no diagonal, as from `snpStats::ld(stats = "R")`.
#'   Entries outside its band are 0. That usually leaves it far from positive semidefinite, so
#'   `"auto"`, `"sampling"` and `rmvchisq()` need the whole matrix: from `ld()`, a `depth` of one
#'   less than the number of markers.
#'
#' @section Differences from the paper:
#' The constant of the angle's density (equation 17) is printed upside down, and the last term of
#' the non-centrality (equation 18) needs \eqn{\sqrt{st}}{sqrt(s * t)}. Lemma 2a needs every
#' squared loading below 1, not only the first. A singular matrix is evaluated as it is, since
#' dropping a variable changes the probability unless it is a copy.
#'
#' @param q Vector of thresholds.
#' @param p Vector of probabilities.
#' @param n Number of draws. A longer vector stands for its length.
#' @param df Degrees of freedom of each variable: a whole number from 1 to a million.
#' @param corr Correlation matrix of the normal vectors (the chi-squares have correlations
#'   `corr^2`): a matrix, a data frame or an object of the Matrix package.
#' @param lower.tail If `TRUE`, probabilities are that no variable exceeds the threshold;
#'   otherwise, that at least one does.
#' @param log.p If `TRUE`, probabilities are given as logarithms.
#' @param method One of the methods below, in any letter case.
#' @param draws Number of draws for `method = "sampling"`. For `"auto"`, a number above the default
#'   raises the limit on its work.
#'
#' @return `pmvchisq()` and `qmvchisq()` return a numeric vector with the attributes of their first
#'   argument, and also
#'   * `"method"`: the method that was used;
#'   * `"rel_error"`, from `pmvchisq()` with `"exact"` or `"auto"`: a cautious estimate of each
#'     probability's relative error, which is the absolute error of its logarithm. For a sampled
#'     value it is three standard errors;
#'   * `"std_error"`, where values were sampled: the standard error of each, on the scale returned.
#'
#'   `rmvchisq()` returns a matrix with `n` rows and a column for each variable, which is `NA` for a
#'   marker that was left out.
#'
#' @references Stange, J., Loginova, N. and Dickhaus, T. (2014). Computing and approximating
#'   multivariate chi-square probabilities. WIAS Preprint 2005, Weierstrass Institute, Berlin.
#' @seealso [effective_tests()], and `vignette("multivariate-chi-square")`.
#' @examples
#' corr <- matrix(c(1, 0.8, 0.4, 0.8, 1, 0.8, 0.4, 0.8, 1), 3)
#' pmvchisq(c(10, 100), df = 2, corr, lower.tail = FALSE)
#' qmvchisq(0.05, df = 2, corr, lower.tail = FALSE)
#' rmvchisq(3, df = 2, corr)
#'
#' # No exact route: an estimate to 1% in either tail, an approximation and a bound.
#' chain <- toeplitz(0.9^(0:49))
#' pmvchisq(30, 2, chain, lower.tail = FALSE)
#' pmvchisq(1, 2, chain)
#' pmvchisq(30, 2, chain, lower.tail = FALSE, method = "product3")
#' pmvchisq(30, 2, chain, lower.tail = FALSE, method = "triple_bound")
#' @export
pmvchisq <- function(q, df, corr, lower.tail = TRUE, log.p = FALSE, method = "auto",
                     draws = 10000) {
  mvchisq(as_doubles(q, "q"), inverse = FALSE, df, corr, lower.tail, log.p, method, draws)
}

#' @rdname pmvchisq
#' @export
qmvchisq <- function(p, df, corr, lower.tail = TRUE, log.p = FALSE, method = "auto",
                     draws = 10000) {
  p <- as_doubles(p, "p")
  outside <- which(if (check_flag(log.p, "log.p")) p > 0 else p < 0 | p > 1)
  p[outside] <- NaN
  mvchisq(p, inverse = TRUE, df, corr, lower.tail, log.p, method, draws,
          notes = if (length(outside)) "NaNs produced: `p` is not a probability.")
}

#' @rdname pmvchisq
#' @export
rmvchisq <- function(n, df, corr) {
  n <- as_count(as_draw_count(n), "n", least = 0, most = .Machine$integer.max)
  corr <- as_correlation(corr)
  answer <- checked(rmvchisq_(n, as_mvchisq_df(df), corr))
  warn_of_notes(corr, answer)
  matrix(answer$value, n, corr$size, dimnames = if (!is.null(corr$labels)) list(NULL, corr$labels))
}
