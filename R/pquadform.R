#' The distribution of a quadratic form
#'
#' Distribution function, density, quantiles and random draws for a quadratic form in Gaussian
#' variables, or a weighted sum of chi-squares. Both tails are computed directly and on the log
#' scale, so a p-value of 1e-300 still has nine digits.
#'
#' @section Methods:
#' | `method` | What it is | Needs from a matrix |
#' |---|---|---|
#' | `"exact"` | Inversion on a contour through the saddlepoint | One reduction, unless sparse |
#' | `"auto"` | The cheapest route that meets `tol` | From a few passes to one reduction |
#' | `"leading"` | Near-exact tails for large matrices | One product |
#' | `"mr"`, `"me"`, `"hbe"`, `"wood"`, `"ltz"`, `"ltz4"` | Moment matching | One product |
#' | `"sw"` | Two moments; for screening only | No product |
#' | `"wu"`, `"lpb4"` | Matching of higher moments | A few products |
#' | `"saddlepoint"` | Kuonen's approximation | Eigenvalues |
#' | `"davies"`, `"imhof"`, `"farebrother"` | The classical algorithms, bare | Eigenvalues |
#'
#' `"pearson"` is another name for `"hbe"`, and `"liu"` for `"ltz"`. The approximations are
#' described in [quadtail-approximations]. The classical algorithms take `tol` as an absolute error,
#' and report a tail too small for them as a failure; [davies()] and its kin fall back instead.
#'
#' `"auto"` takes the cheapest route whose estimated error meets `tol` in the tail asked for, so
#' give it a `tol` such as 0.01. It always has a `rel_error`, and `details` names the route:
#'
#' * `"lanczos"` needs only products of the matrices with a few hundred vectors. Block Lanczos
#'   iteration settles the eigenvalues that stand apart, random probes count the rest, and the
#'   counts are calibrated to the first one to three traces.
#' * `"leading"` has four traces.
#' * `"exact"` is taken at once for weights, for small matrices, for sparse ones that it suits (see
#'   [quadform()]), and for `tol` below 1e-7.
#'
#' The error of the first two is a statistical estimate. The probes have a seed of their own, so
#' results are reproducible and R's random numbers are left alone. If no route within the size
#' limits meets `tol`, the best value comes with a status and a warning.
#'
#' `method = "leading"` is the middle route alone. It works to about 1% in either tail, gives
#' `rel_error`, and warns where that is above both `tol` and 0.05. Given weights, a diagonal form or
#' a dense matrix of up to 128 rows, it is the exact method.
#'
#' @section Accuracy:
#' The exact method gives the smaller tail to a relative error of `tol`. Below `exp(-100)` it
#' allows `tol * abs(log(p)) / 100`, because the logarithm itself has fewer digits to give. The log
#' density is held to 1e-10 likewise. A result that misses this has a status that says so. That
#' happens for `tol` below about 1e-13, and for some forms with a `df` below 0.1 or above 1e8. It
#' also gives a warning, with the estimated error, if you chose `tol` or fewer than six digits are
#' left.
#'
#' For a matrix form, `rel_error` includes what rounding does to the eigenvalues, the means and the
#' constant, and [as_chisq_sum()] carries that along. Eigenvalues are good to about 1e-15 of the
#' largest. That is ample for the upper tail of well-scaled matrices, singular or not. It may not be
#' next to an end of the support, or where large variances or means cancel; a tail that a lost
#' weight could carry is then flagged, even if it comes out as 0.
#'
#' For a long `q`, the tail is interpolated from a table that is checked against direct values and
#' held to the same `tol`.
#'
#' @section Forms with an atom:
#' A test with no variation is no evidence. So a form that is constant, such as that of a
#' monomorphic gene, has an upper tail of 1 and a lower tail of 0 at its value, as `pchisq(0, 0)`
#' has. A `q` within 1e-12 of that value is that value, since a statistic without variation comes
#' out as rounding noise; for a [score_covariance()], so is what the null model's fit leaves. A
#' larger `q` has an upper tail of 0, with a warning. Where every `df` is 0 but some `ncp` is not,
#' the atom at 0 counts in the lower tail, as in `pchisq(0, 0, ncp)`, and the density there is
#' infinite.
#'
#' @section F-type tails:
#' With a finite `ddf`, the variable is `Q / (chisq(ddf) / ddf)`, with a denominator that is
#' independent of `Q`, as in `survey::pFsum()`. Weights of `1 / n` on `n` terms give
#' `pf(q, n, ddf)`. `ddf` is recycled against `q` and a list of forms, and paired with that list
#' by name as `q` is.
#'
#' `"exact"` and `"auto"` keep their accuracy and `rel_error`. From eigenvalues or a sparse matrix,
#' a tail costs a few times as much as one without `ddf`. The sketches of `"auto"` and `"leading"`,
#' and the moment methods, are integrated over the denominator. That takes 100 to 200 of their
#' tails, most of them shared among all the `q`. `"saddlepoint"` and the classical algorithms do not
#' apply.
#'
#' @section Many forms:
#' A list of forms is recycled against `q`, and runs on `getOption("quadtail.threads")` threads: by
#' default two, or one on a single core. Results do not depend on that number. A bad form in a list
#' gives `NA`, with its reason in `details` and one warning for the call. So does a method that does
#' not apply to a form. If `q` has the names of the list in another order, they are paired by name.
#' See [scan_quadforms()] to spread the work over processes.
#'
#' @param q,x Quantiles. `NA` and `NaN` pass through.
#' @param p Probabilities.
#' @param n The number of draws, or a vector of that length.
#' @param form A form from [chisq_sum()] or [quadform()], a vector of weights with one degree of
#'   freedom each, or a list of those.
#' @param lower.tail If `TRUE`, probabilities are \eqn{P(Q \le q)}{P(Q <= q)}; otherwise
#'   \eqn{P(Q > q)}, the usual p-value.
#' @param log.p,log Whether probabilities or densities are logarithms.
#' @param method One of the methods below, in any letter case.
#' @param tol The relative error allowed.
#' @param details Whether to return a data frame with errors and statuses.
#' @param ddf Degrees of freedom of the denominator, above 0; see "F-type tails". `NA` and `NaN`
#'   pass through.
#' @return A numeric vector, with the names and dimensions of the first argument, or the names of a
#'   longer list of forms. With `details = TRUE`, a data frame with the columns `q`, `p`, `log_p`,
#'   `rel_error` (the estimated relative error of `p`; `NA` for a method that has no estimate),
#'   `method` (for `"auto"`, the route that it took) and `status` (`"ok"`, or the reason).
#' @seealso [type1_error()] and [plot.quadtail_form()] to judge an approximation.
#' @examples
#' weights <- c(6, 3, 1)
#' pquadform(c(20, 200, 2000), weights, lower.tail = FALSE)
#' pquadform(1e5, weights, lower.tail = FALSE, log.p = TRUE)
#' qquadform(2.5e-6, weights, lower.tail = FALSE)
#' dquadform(10, weights)
#' rquadform(3, weights)
#'
#' # An F-type tail, with 12 degrees of freedom in the denominator.
#' pquadform(200, weights, lower.tail = FALSE, ddf = 12)
#'
#' # One p-value for each of several forms.
#' forms <- list(a = weights, b = quadform(toeplitz(0.7^(0:29))), c = chisq_sum(c(1, -2), df = 3))
#' pquadform(c(50, 150, 40), forms, lower.tail = FALSE, details = TRUE)
#' @export
pquadform <- function(q, form, lower.tail = TRUE, log.p = FALSE, method = "exact", tol = 1e-10,
                      details = FALSE, ddf = Inf) {
  if (!is.object(q)) {
    p <- .External(quadtail_fast_probability, q, form, lower.tail, log.p, method,
                   if (!missing(tol)) tol, details, if (missing(ddf)) Inf else ddf)
    if (is.double(p)) {
      return(p)
    }
    checked(p)
  }
  request <- new_request("probability", lower.tail, check_flag(log.p, "log.p"), method,
                         if (!missing(tol)) as_tolerance(tol), check_flag(details, "details"))
  evaluate(as_doubles(q, "q"), form, request, as_ddf(ddf))
}

#' @rdname pquadform
#' @export
dquadform <- function(x, form, log = FALSE) {
  evaluate(as_doubles(x, "x"), form, new_request("density", log = check_flag(log, "log")))
}

#' @rdname pquadform
#' @export
qquadform <- function(p, form, lower.tail = TRUE, log.p = FALSE, method = "exact", tol = 1e-10,
                      ddf = Inf) {
  request <- new_request("quantile", lower.tail, check_flag(log.p, "log.p"), method,
                         if (!missing(tol)) as_tolerance(tol))
  evaluate(as_doubles(p, "p"), form, request, as_ddf(ddf))
}

#' @rdname pquadform
#' @export
rquadform <- function(n, form) {
  n <- as_draw_count(n)
  if (!is_form_list(form)) {
    return(warn_of_problem(draws_(n, as_form(form), thread_count())))
  }
  if (length(form) == 0L && n > 0) fail("`form` must hold at least one form.")
  owner <- factor(rep_len(seq_along(form), n), seq_along(form))
  counts <- tabulate(owner, length(form))
  draws <- numeric(n)
  split(draws, owner) <- map_forms(form, function(one, k) rquadform(counts[k], one), NA_real_)
  draws
}

#' The true size of an approximate test
#'
#' A test that rejects when `method` gives a p-value below `alpha` has a true type I error equal to
#' the exact upper tail at that method's critical value. This computes it, with no simulation.
#'
#' @inheritParams pquadform
#' @param alpha Nominal levels, from 0 to 1.
#' @param method The name of a method of [pquadform()].
#' @return The true type I error at each level. Divided by `alpha`, it is the inflation factor.
#' @examples
#' form <- quadform(toeplitz(1 / (1:100)))
#' alpha <- c(0.05, 1e-4, 2.5e-6)
#' type1_error(form, alpha, "mr") / alpha
#' type1_error(form, alpha, "sw") / alpha
#' @export
type1_error <- function(form, alpha, method) {
  alpha <- as_doubles(alpha, "alpha")
  bad <- match(TRUE, alpha < 0 | alpha > 1)
  if (!is.na(bad)) fail("`alpha` must be from 0 to 1; element %d is %s.", bad, format(alpha[bad]))
  outcome <- with_reason({
    # Only the first warning is kept, so one about names speaks of `alpha`, not of `p`.
    if (is_form_list(form)) paired_forms(form, alpha, "alpha")
    critical <- qquadform(alpha, form, lower.tail = FALSE, method = method)
    pquadform(critical, form, lower.tail = FALSE)
  })
  if (!is.na(outcome$reason)) warning(outcome$reason, call. = FALSE)
  size <- outcome$value
  is_test <- rep_len(alpha, length(size)) < 1
  if (any(size == 1 & is_test, na.rm = TRUE)) {
    # A point mass has a p-value of 1, so its test never rejects.
    top <- suppressWarnings(qquadform(0 * alpha, form, lower.tail = FALSE))
    size[which(critical == top & is_test)] <- 0
  }
  size
}
