#' The correlation matrices of Zhang, Shen and Wu
#'
#' Builds the 12 types of correlation matrix on which Zhang, Shen and Wu (2022) compare
#' approximations: four families, each in three block layouts.
#'
#' | `family` | Off the diagonal | `parameter` | Values in the paper |
#' |---|---|---|---|
#' | `"Equal"` | `rho` | `0 <= rho < 1` | 0.9, 0.5, 0.1 |
#' | `"Poly"` | `(1 + abs(i - j))^-phi` | `phi > 0` | 0.2, 1, 3 |
#'
#' `"Inv-Equal"` and `"Inv-Poly"` are the inverses of these, rescaled to a unit diagonal.
#'
#' The paper prints the polynomial decay as `abs(i - j)^-phi`, which is not positive definite. The
#' form above is the one that gives the eigenvalues listed in its preprint.
#'
#' @param d The dimension. It must be even for types 1 and 2.
#' @param family `"Equal"`, `"Poly"`, `"Inv-Equal"` or `"Inv-Poly"`, in any letter case.
#' @param parameter The family's `rho` or `phi`.
#' @param type Where the pattern lies: 1 for the upper left quarter, with the other variables
#'   independent; 2 for both diagonal quarters; 3 for the whole matrix. `"I"`, `"II"` and `"III"`
#'   mean the same.
#' @return A `d` by `d` correlation matrix.
#' @references Zhang, H., Shen, J. and Wu, Z. (2022). A fast and accurate approximation to the
#'   distributions of quadratic forms of Gaussian variables. *Journal of Computational and
#'   Graphical Statistics* 31, 304-311. \doi{10.1080/10618600.2021.2000423}
#' @examples
#' correlation_pattern(6, "Equal", 0.9, type = 1)
#' form <- quadform(correlation_pattern(50, "Poly", 1))
#' type1_error(form, 2.5e-6, "mr") / 2.5e-6
#' @export
correlation_pattern <- function(d, family, parameter, type = 3) {
  d <- as_count(d, "d", most = .Machine$integer.max)
  family <- match_choice(family, c("Equal", "Poly", "Inv-Equal", "Inv-Poly"), "family")
  parameter <- as_number(parameter, "parameter")
  layouts <- c("I", "II", "III")
  if (is.character(type)) type <- match(match_choice(type, layouts, "type"), layouts)
  type <- as_count(type, "type", most = 3)
  if (type == 3) {
    return(correlation_block(d, family, parameter))
  }
  if (d %% 2 != 0) fail("`d` must be even for type %.0f, not %.0f.", type, d)
  half <- seq_len(d / 2)
  block <- correlation_block(d / 2, family, parameter)
  result <- diag(d)
  result[half, half] <- block
  if (type == 2) result[-half, -half] <- block
  result
}

correlation_block <- function(size, family, parameter) {
  equal <- endsWith(family, "Equal")
  if (if (equal) parameter < 0 || parameter >= 1 else parameter <= 0) {
    fail("`parameter` must be %s for the family \"%s\", not %s.",
         if (equal) "at least 0 and below 1" else "positive", family, format(parameter))
  }
  block <- stats::toeplitz(if (equal) c(1, rep(parameter, size - 1)) else seq_len(size)^-parameter)
  if (!startsWith(family, "Inv")) {
    return(block)
  }
  root <- tryCatch(chol(block), error = function(e) {
    fail("`parameter` gives a matrix that is too nearly singular to invert.")
  })
  inverse <- chol2inv(root)
  inverse / sqrt(tcrossprod(diag(inverse)))
}
