#' @details
#' * Describe a form with [chisq_sum()] or [quadform()], and evaluate it with [pquadform()] and its
#'   family. [quadtail-matrices] says which matrices are taken, and how they are tidied.
#' * [score_covariance()] starts from genotypes, [skato()] gives SKAT-O, and [scan_quadforms()]
#'   spreads a genome's worth over workers.
#' * [davies()], [imhof()], [farebrother()], [liu()] and [Qapprox()] replace the functions of those
#'   names in other packages.
#' * [pmvchisq()] and [effective_tests()] handle the largest of several correlated chi-squares.
#'
#' Start with `vignette("quadtail")`. Compiled code can call the package too: see
#' `vignette("c-interface")`.
#'
#' @section Settings:
#' * `options(quadtail.threads = )` is the number of threads for lists of forms, long vectors and
#'   large matrices. The default is 2, or 1 on a single core. Results do not depend on it.
#' * The environment variable `QUADTAIL_SIMD`, if `"portable"` or `"avx2"` before the first
#'   computation, overrides the choice of the processor's widest vector instructions. Results differ
#'   between instruction sets by rounding only.
#'
#' Long calls can be interrupted, and are safe to use before and inside [parallel::mclapply()].
#' @useDynLib quadtail, .registration = TRUE
#' @keywords internal
"_PACKAGE"
