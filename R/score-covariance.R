#' The covariance of score statistics, from genotypes
#'
#' The covariance of the scores `crossprod(G, y - fitted)` of a null model, for use wherever a
#' `Sigma` is. It is
#' \deqn{G'PG, \quad P = V - VX(X'VX)^{-1}X'V,}{G'PG, with P = V - V X (X'VX)^-1 X'V,}
#' where \eqn{X} holds the covariates and \eqn{V} is `diag(variance)`. The matrix is formed only if
#' a method needs it, so a set may have more variants than a dense matrix could hold.
#'
#' `method = "auto"` of [pquadform()] works from products with `G`, in time that follows the number
#' of non-zero genotypes. The exact method forms the matrix on the smaller side of `G`, people or
#' variants, which may have up to 40,000 rows.
#'
#' @section Input that is tidied:
#' A missing genotype takes the mean of its variant, with one warning. A covariate that earlier ones
#' explain is dropped, as in [stats::lm()]. A variant that the covariates explain, as the intercept
#' does a monomorphic one, has a variance of exactly 0. If all are so, the p-value of the statistic,
#' which is then 0 but for rounding, is 1.
#'
#' If `covariates` or `variance` name the same people as the rows of `G` in another order, they are
#' put in the order of `G`. Otherwise they are taken by position.
#'
#' @section Storage:
#' The result is a plain list, so it survives [saveRDS()] and travels to workers. Its element
#' `version` is 1, and later releases will read it. `factor` is \eqn{V^{1/2} G}{V^(1/2) G} for the
#' number of `people`: a matrix with the covariates projected out or, if most genotypes are 0, a
#' list `p`, `i`, `x` of compressed columns. The latter comes with its `loadings` on an orthonormal
#' `basis` of the covariates, which is itself kept only for fewer people than variants. `diagonal`
#' and `unadjusted` are the variances with and without covariates, and `variants` the names.
#'
#' @param G Genotypes or dosages, with a row for each person and a column for each variant: a
#'   numeric or logical matrix, a sparse matrix of the Matrix package, a data frame, or a
#'   `SnpMatrix` of snpStats. A bare raw matrix holds the counts 0, 1 and 2.
#' @param covariates `NULL` for an intercept alone. A matrix, such as `model.matrix(fit)`, is used
#'   as it is, so it needs its own column of ones. A data frame, a factor or a vector holds
#'   variables, which get an intercept and contrasts as in a model formula.
#' @param variance The variance of the trait under the null model: one value, or one for each
#'   person. It is `sigma(fit)^2` for a linear model, and `fitted(fit) * (1 - fitted(fit))` for a
#'   logistic one.
#' @param x A `score_covariance`.
#' @param i,j Variants, by position or by name.
#' @param drop As for a matrix.
#' @param ... Unused.
#' @return An object of class `score_covariance`, which has [dim()] and [dimnames()]. `as.matrix()`
#'   forms it. `x[i, i]` is the `score_covariance` of some of the variants; other subscripts give
#'   entries.
#' @examples
#' set.seed(1)
#' G <- matrix(rbinom(500 * 30, 2, 0.02), 500)
#' age <- rnorm(500, 50, 10)
#' y <- rbinom(500, 1, plogis((age - 55) / 10))
#' fit <- glm(y ~ age, family = binomial)
#' Sigma <- score_covariance(G, model.matrix(fit), fitted(fit) * (1 - fitted(fit)))
#' Sigma
#'
#' # SKAT, with its usual weights.
#' score <- drop(crossprod(G, y - fitted(fit)))
#' weights <- dbeta(colMeans(G) / 2, 1, 25)
#' pquadform(sum((weights * score)^2), quadform(Sigma, diag(weights^2)), lower.tail = FALSE)
#' @export
score_covariance <- function(G, covariates = NULL, variance = 1) {
  G <- as_genotypes(G)
  people <- nrow(G)
  covariates <- as_covariates(covariates, people, rownames(G))
  variance <- as_trait_variance(variance, people, rownames(G))
  stored <- if (isS4(G)) list(p = G@p, i = G@i, x = G@x) else G
  x <- checked(project_genotypes_(stored, covariates, variance, thread_count()))
  if (x$missing > 0) {
    warning(sprintf("`G` has %s; each takes the mean of its variant.",
                    counted(x$missing, "missing genotype")), call. = FALSE)
  }
  x$missing <- NULL
  if (is.list(x$factor)) {
    x$factor[c("p", "i")] <- lapply(x$factor[c("p", "i")], as.integer)
  } else {
    dim(x$factor) <- dim(G)
  }
  dim(x$loadings) <- c(length(x$loadings) / ncol(G), ncol(G))
  structure(c(x, list(people = people, variants = colnames(G), version = 1L)),
            class = "score_covariance")
}

counted <- function(count, noun) {
  paste0(format(count, big.mark = ",", scientific = FALSE), " ", noun, if (count != 1) "s")
}

#' @rdname score_covariance
#' @export
as.matrix.score_covariance <- function(x, ...) {
  limit <- size_limits_()[2L]
  if (nrow(x) > limit) fail("`x` has %d rows; a dense matrix may have %.0f.", nrow(x), limit)
  entries <- checked(score_entries_(x, thread_count()))
  dim(entries) <- dim(x)
  dimnames(entries) <- dimnames(x)
  entries
}

#' @export
dim.score_covariance <- function(x) rep(length(x$diagonal), 2L)

#' @export
dimnames.score_covariance <- function(x) if (!is.null(x$variants)) rep(list(x$variants), 2L)

#' @rdname score_covariance
#' @export
`[.score_covariance` <- function(x, i, j, drop = TRUE) {
  if (nargs() < 4L - missing(drop)) {
    return(unclass(x)[i])
  }
  places <- stats::setNames(seq_len(nrow(x)), x$variants)
  i <- unname(places[i])
  j <- unname(places[j])
  if (anyNA(c(i, j))) fail("A subscript is out of bounds: `x` has %s.", counted(nrow(x), "variant"))
  if (identical(i, j) && length(i) > as.integer(drop)) {
    return(with_variants(x, i))
  }
  # The first variant keeps the matrix from being empty.
  needed <- unique(c(i, j, 1L))
  as.matrix(with_variants(x, needed))[match(i, needed), match(j, needed), drop = drop]
}

with_variants <- function(x, kept) {
  if (is.list(x$factor)) {
    counts <- diff(x$factor$p)[kept]
    entries <- sequence(counts, x$factor$p[kept] + 1L)
    x$factor <- list(p = c(0L, cumsum(counts)), i = x$factor$i[entries], x = x$factor$x[entries])
  } else {
    x$factor <- x$factor[, kept, drop = FALSE]
  }
  x$loadings <- x$loadings[, kept, drop = FALSE]
  for (field in c("diagonal", "unadjusted", "variants")) x[field] <- list(x[[field]][kept])
  x
}

#' @export
print.score_covariance <- function(x, ...) {
  storage <- if (is.list(x$factor)) {
    sprintf("sparse, %s not zero", format(length(x$factor$x), big.mark = ","))
  } else {
    "dense"
  }
  cat(sprintf("Covariance of the scores of %s in %s %s\n  Genotypes: %s\n",
              counted(nrow(x), "variant"), format(x$people, big.mark = ","),
              if (x$people == 1L) "person" else "people", storage))
  constant <- sum(x$diagonal == 0)
  if (constant > 0L) cat(sprintf("  No variance: %s\n", counted(constant, "variant")))
  invisible(x)
}
