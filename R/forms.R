#' Describe a quadratic form
#'
#' A form describes one distribution, for [pquadform()] and its family. `chisq_sum()` is a weighted
#' sum of independent chi-squares, a normal term and a constant,
#' \deqn{Q = \sum_j \lambda_j \chi^2(df_j, ncp_j) + \sigma Z + shift.}{
#'   Q = sum(lambda * chisq(df, ncp)) + sigma * Z + shift.}
#' `quadform()` is \eqn{Q = X'AX + linear'X + shift} with
#' \eqn{X \sim N(\mu, \Sigma)}{X ~ N(mu, Sigma)}; it is not decomposed until a method needs that.
#' `as_chisq_sum()` decomposes it once, for reuse.
#'
#' @section Weights:
#' Integers and `integer64` are converted, and imaginary parts that [eigen()] left by rounding are
#' dropped. Zero weights have no effect. Weights that are slightly negative are kept as they are by
#' the exact method, where they matter only for `q` about as small; methods that need one sign
#' ignore those that are negative by rounding.
#'
#' A form with no variation is a point mass. It is no evidence against anything: at that point the
#' upper tail is 1 and the lower 0, as in `pchisq(0, 0)`.
#'
#' @section Matrices:
#' [quadtail-matrices] says what is tidied, what warns and what is refused, and how arguments are
#' aligned by their names. `Sigma` may be singular, as matrices of linkage disequilibrium are. A
#' mean outside its range then gives the sum a shift and perhaps a normal term; `as_chisq_sum()`
#' carries both.
#'
#' @section Sizes:
#' A form may have 5e7 weights, and a dense matrix 40,000 rows. Sparse matrices may be larger. If
#' one of `Sigma` and `A` is sparse and the other diagonal, `"exact"` and `"auto"` work on the
#' sparse one wherever that is quicker: a band takes time in proportion to its rows, and a map as
#' their power 1.5. A pattern whose factor would need more than 4 GB is refused by `"exact"`, and so
#' are two such matrices of which neither is diagonal. The moment methods and the sketches of
#' `"leading"` and `"auto"` take any pattern. The other methods and [rquadform()] need the
#' eigenvalues. With no mean or linear term, independent blocks are reduced one by one, in whatever
#' order their variables come.
#'
#' @section Storage:
#' A form is a plain list, so it survives [saveRDS()] and travels to workers, and later releases
#' will read it.
#'
#' * A `chisq_sum` holds `lambda`, `df`, `ncp`, `sigma` and `shift`. One from `as_chisq_sum()` may
#'   also hold `rounding`, the uncertainty that the decomposition left.
#' * A `quadform` holds `Sigma`, `A` and `mu`, and also `linear` and `shift` unless they are zero.
#'   A sparse or diagonal matrix among them is a list `p`, `i`, `x` of compressed columns, with both
#'   triangles; the names of such a `Sigma` are its attribute `"labels"`.
#'   A [score_covariance()] is held as it is.
#' * `version` is 1 if quadtail 0.1.0 can read the form. It is 2 for a `quadform` with `linear`,
#'   `shift` or a score covariance, and for a `chisq_sum` with `rounding` or with every `df` zero.
#'
#' An element may be replaced, as in `form$mu <- mu`. The new value is converted and aligned by its
#' names, but not mended: a matrix that is not symmetric or not finite is an error when the form is
#' used. For this a form keeps the names that no `Sigma` holds as its attribute `"labels"`.
#'
#' @param lambda Finite weights, of either sign.
#' @param df,ncp Degrees of freedom, which may be 0 and need not be whole, and non-centralities as
#'   in [stats::pchisq()]: one value, or one for each weight.
#' @param sigma The standard deviation of the normal term.
#' @param shift A constant that is added.
#' @param Sigma A covariance matrix, dense or sparse; a vector of variances; or a
#'   [score_covariance()].
#' @param A A square matrix, of which the symmetric part is used; a vector for a diagonal matrix; or
#'   `NULL` for the identity.
#' @param mu The mean vector; `NULL` for zero.
#' @param linear The coefficients of the linear term; `NULL` for none.
#' @param form A form, a vector of weights with one degree of freedom each, or a list of those.
#' @return An object of class `chisq_sum` or `quadform`. For a list, `as_chisq_sum()` returns a
#'   list, with `NA` and one warning for the forms that are bad.
#' @aliases quadtail-forms
#' @examples
#' chisq_sum(c(3, 1, -0.5), df = c(1, 2, 4.5))
#'
#' form <- quadform(toeplitz(0.8^(0:9)), A = 1:10, mu = rep(0.5, 10))
#' as_chisq_sum(form)
#'
#' # (X + 1)^2, written out.
#' pquadform(3, quadform(1, linear = 2, shift = 1))
#' pchisq(3, df = 1, ncp = 1)
#' @export
chisq_sum <- function(lambda, df = 1, ncp = 0, sigma = 0, shift = 0) {
  weights <- as_weights(lambda, "lambda")
  terms <- if (is.null(c(attributes(lambda), attributes(df), attributes(ncp)))) {
    list(df = as_doubles(df, "df"), ncp = as_doubles(ncp, "ncp"))
  } else {
    aligned_terms(lambda, list(df = df, ncp = ncp))
  }
  form <- new_form("chisq_sum", list(
    lambda = weights, df = terms$df, ncp = terms$ncp,
    sigma = as_number(sigma, "sigma"), shift = as_number(shift, "shift")
  ))
  if (length(weights) == 0L && form$sigma == 0) fail("`lambda` must hold at least one weight.")
  checked(check_form_(form))
  attr(form, "labels") <- attr(terms, "labels")
  form
}

#' @rdname chisq_sum
#' @export
quadform <- function(Sigma, A = NULL, mu = NULL, linear = NULL, shift = 0) {
  form <- .External(quadtail_fast_quadform, Sigma, A, mu, linear, shift, FALSE)
  if (is.list(form)) {
    return(form)
  }
  checked(form)
  Sigma <- read_matrix(Sigma, "Sigma", "covariance")
  if (!is.null(A)) A <- read_matrix(A, "A", "weights", list(Sigma))
  mu <- read_vector(mu, "mu", list(Sigma, A))
  linear <- read_vector(linear, "linear", list(Sigma, A, mu))
  form <- unclass(checked(.External(quadtail_fast_quadform, Sigma$stored, A$stored, mu$stored,
                                    linear$stored, as_number(shift, "shift"), TRUE)))
  warn_of_notes(Sigma, list(notes = blank_note(attr(form, "blanks"), Sigma$labels)), A, mu, linear)
  form$Sigma <- with_labels(form$Sigma, Sigma$labels)
  structure(form, blanks = NULL, class = c("quadform", "quadtail_form"),
            labels = if (is.null(Sigma$labels)) first_labels(list(A, mu, linear)))
}

# The named list `terms` as plain doubles, each in the order of the names of `lambda`. A single
# value stands for all weights, and the core refuses other lengths.
aligned_terms <- function(lambda, terms, warn = TRUE) {
  if (is.complex(lambda)) lambda <- Re(lambda)
  records <- list(read_vector(lambda, "lambda"))
  for (name in names(terms)) {
    record <- read_vector(as_doubles(terms[[name]], name), name)
    if (record$size == records[[1L]]$size) {
      record <- read_vector(terms[[name]], name, records)
      records <- c(records, list(record))
    }
    terms[[name]] <- record$stored
  }
  if (warn) do.call(warn_of_notes, records)
  structure(terms, labels = first_labels(records))
}

new_form <- function(class, fields) {
  fields$version <- format_version(class, fields)
  class(fields) <- c(class, "quadtail_form")
  fields
}

# The oldest version of the format that holds these fields.
format_version <- function(class, fields) {
  is_newer <- if (class == "quadform") {
    !is.null(fields[["linear"]]) || !is.null(fields[["shift"]]) ||
      inherits(fields[["Sigma"]], "score_covariance")
  } else {
    df <- fields[["df"]]
    !is.null(fields[["rounding"]]) || (length(df) > 0L && isTRUE(all(df == 0)))
  }
  if (is_newer) 2L else 1L
}
