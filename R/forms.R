#' Describe a quadratic form
#'
#' A form describes one distribution, for [pquadform()] and its family. `chisq_sum()` is a weighted
#' sum of independent chi-squares and a normal term,
#' \deqn{Q = \sum_j \lambda_j \chi^2(df_j, ncp_j) + \sigma Z.}{
#'   Q = sum(lambda * chisq(df, ncp)) + sigma * Z.}
#' `quadform()` is \eqn{Q = X'AX} with \eqn{X \sim N(\mu, \Sigma)}{X ~ N(mu, Sigma)}; it is not
#' decomposed until a method needs that. `as_chisq_sum()` decomposes it once, for reuse.
#'
#' @section Input that is tidied:
#' Integers, data frames and matrices of the Matrix package are converted. Imaginary parts that
#' [eigen()] left by rounding are dropped. Zero weights have no effect, and if all are zero the form
#' is a point mass at 0. Weights that are slightly negative are kept as they are by the exact
#' method, where they matter only for `q` about as small; methods that need one sign ignore those
#' below 1e-12 of the largest. A `Sigma` that is symmetric to 1e-6 of its largest entry is
#' symmetrised.
#'
#' @section Singular and indefinite matrices:
#' `Sigma` may be singular, as matrices of linkage disequilibrium (LD) are. A mean outside its range
#' then gives the sum a shift and perhaps a normal term; `as_chisq_sum()` carries both.
#'
#' A method that decomposes `Sigma` takes an eigenvalue down to -1e-6 times the largest for a zero,
#' and stops with an error below that. **The moment methods, `"leading"` and [cumulants()] do not
#' check that `Sigma` is positive semi-definite**, since that would cost the decomposition that they
#' avoid; `"leading"` stops only if it happens to find out.
#' Nor can they always tell that `A` is indefinite.
#'
#' An LD matrix that was rounded, or computed with pairwise deletion, is often indefinite. It is
#' best computed again from complete or imputed genotypes. Failing that, set its negative
#' eigenvalues to zero, as in the example, or use `Matrix::nearPD()`.
#'
#' Eigenvalues of a matrix are good to about 1e-15 of the largest, and those at that level are taken
#' as zero. The `rel_error` of [pquadform()] does not include this. It matters only in the far lower
#' tail of an ill-conditioned form, or for a mean so large that `A %*% mu` cancels.
#'
#' @section Sizes:
#' A form may have 5e7 weights, and a dense matrix 40,000 rows. A sparse `Sigma` may be larger: the
#' moment methods and `"leading"` keep it sparse, but other methods make it dense unless it is
#' diagonal.
#'
#' @section Storage:
#' A form is a plain list, so it survives [saveRDS()] and travels to workers. Its element `version`
#' is 1, and later releases will read it. A `chisq_sum` holds `lambda`, `df`, `ncp`, `sigma` and a
#' constant `shift`. A `quadform` holds `Sigma`, `A` and `mu`; a sparse or diagonal matrix among
#' them is a list `p`, `i`, `x` of compressed columns, with both triangles.
#'
#' @param lambda Finite weights, of either sign.
#' @param df,ncp Degrees of freedom, which need not be whole, and non-centralities as in
#'   [stats::pchisq()]: one value, or one for each weight.
#' @param sigma The standard deviation of the normal term.
#' @param Sigma A covariance matrix, dense or sparse.
#' @param A A square matrix, of which the symmetric part is used; `NULL` for the identity.
#' @param mu The mean vector; `NULL` for zero.
#' @param form A form, a vector of weights with one degree of freedom each, or a list of those.
#' @return An object of class `chisq_sum` or `quadform`. For a list, `as_chisq_sum()` returns a
#'   list, with `NA` and one warning for the forms that are bad.
#' @aliases quadtail-forms
#' @examples
#' chisq_sum(c(3, 1, -0.5), df = c(1, 2, 4.5))
#'
#' form <- quadform(toeplitz(0.8^(0:9)), A = diag(1:10), mu = rep(0.5, 10))
#' as_chisq_sum(form)
#'
#' # Repair an LD matrix that rounding left indefinite.
#' ld <- round(cor(matrix(rnorm(200), 10)), 2)
#' parts <- eigen(ld, symmetric = TRUE)
#' repaired <- cov2cor(parts$vectors %*% (pmax(parts$values, 0) * t(parts$vectors)))
#' pquadform(60, quadform(repaired), lower.tail = FALSE)
#' @export
chisq_sum <- function(lambda, df = 1, ncp = 0, sigma = 0) {
  form <- new_form("chisq_sum", list(
    lambda = as_weights(lambda, "lambda"),
    df = as.vector(as_doubles(df, "df")),
    ncp = as.vector(as_doubles(ncp, "ncp")),
    sigma = as_number(sigma, "sigma"),
    shift = 0
  ))
  if (length(form$lambda) == 0L && form$sigma == 0) fail("`lambda` must hold at least one weight.")
  checked(check_form_(form))
  form
}

#' @rdname chisq_sum
#' @export
quadform <- function(Sigma, A = NULL, mu = NULL) {
  matrix_form(as_covariance(Sigma), if (!is.null(A)) as_symmetric(A, "A"), mu)
}

new_form <- function(class, fields) {
  fields$version <- 1L
  class(fields) <- c(class, "quadtail_form")
  fields
}

# From matrices that `as_symmetric()` has converted.
matrix_form <- function(Sigma, A, mu) {
  if (!is.null(mu)) mu <- as.vector(as_doubles(mu, "mu"))
  form <- new_form("quadform", list(Sigma = Sigma, A = A, mu = mu))
  checked(check_form_(form))
  form
}
