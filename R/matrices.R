#' Matrices as input: what is tidied, what warns and what is refused
#'
#' Every matrix argument is read in the same way: a covariance matrix `Sigma`, the weight matrices
#' `A` and `B`, and a correlation matrix `corr`. The C interface and the Rust crate have the same
#' rules for the numbers, with NaN for `NA`.
#'
#' @section Tidied in silence:
#' * **Types.** Integers, `integer64`, tables, data frames, tibbles and matrices of the Matrix
#'   package are converted. A sparse or diagonal matrix stays sparse. A single number is a 1 x 1
#'   matrix, and a vector `Sigma`, `A` or `B` is a diagonal; so is one row or column as `A` or `B`.
#'   `Sigma` may be a [score_covariance()].
#' * **A name column.** The leading column of a data frame gives its row names if it holds text, or
#'   the row numbers that [write.csv()] puts there.
#' * **Names in another order.** Columns are put in the order of the rows. `A`, `B`, `mu` and
#'   `linear` are put in the order of `Sigma`, or else of the first of them that has the same names;
#'   `df` and `ncp` in that of `lambda`. Names that [read.csv()] has changed still match. Arguments
#'   without names, or with unrelated or repeated ones, are paired by position.
#' * **One triangle** is mirrored if the other is all `NA`, or if the matrix is sparse, with a unit
#'   diagonal and nothing in the other. A `corr` that is sparse or one triangle may lack its
#'   diagonal, as that of `snpStats::ld()` does.
#' * **Asymmetry.** Of `A` and `B`, the symmetric part is used: it gives the same quadratic form.
#'   In `Sigma` and `corr`, mirrored entries are averaged if they agree to 1e-6 of the largest entry
#'   and to 1e-4 of the product of their two standard deviations. The second condition does not
#'   apply to rounding noise beside a variance of about zero, unless `A` magnifies that.
#' * **A singular matrix** is used as it is. In `Sigma`, a negative eigenvalue down to -1e-6 of the
#'   largest passes as rounding.
#'
#' @section Answered with one warning:
#' * **A marker whose correlations are all `NA`**, as [cor()] gives for a constant one, has no
#'   variance, whatever its diagonal entry; from `corr` it is left out. It may have zeros too,
#'   outside a band or a block. Its entries in the other arguments count as 0 where they are not
#'   finite. If no correlation at all is known, the matrix may not show which marker varies, and the
#'   first is kept.
#' * **Names that match only in part**, with a shared name in different places. The arguments are
#'   paired by name if at least 90% of the names agree, and otherwise by position.
#' * **A slightly indefinite `Sigma`**, as rounding and pairwise deletion leave a matrix of linkage
#'   disequilibrium (LD): its least eigenvalue is from -1e-6 to -0.02 of the largest, with the
#'   variables weighted as in the form or put on their own scales. A part too small to show beside
#'   the rest is judged on its own scale.
#'   The warning and the status say how far; a moment method, or `"leading"` on a large matrix,
#'   finds no such eigenvalue and gives no warning. The negative eigenvalues are kept as negative
#'   weights, since such noise has a mean near zero. Do not repair the matrix first: dropping them
#'   makes p-values too large, and rescaling it after that makes them too small. A `corr` must be
#'   integrated or sampled from, so it is repaired, down to -0.05; see [pmvchisq()].
#'
#' @section Refused:
#' * A matrix that is not square or not numeric, or differs in size from the other arguments.
#'   Factors, dates and `dist` objects are not numeric in this sense.
#' * Any other entry that is not finite. In `corr`, an `NA` stops only the methods that need it.
#' * A `Sigma` or `corr` that is less symmetric than above, or a `corr` without a unit diagonal
#'   and entries from -1 to 1, each to 1e-6.
#' * A `Sigma` with a negative variance, or without its diagonal. See the example.
#' * A `Sigma` that is more indefinite than above. LD that was cut to a band usually is, and no
#'   repair gives the right p-value: compute all of it. `snpStats::ld()` estimates each pair's
#'   haplotypes on its own, and for hundreds of markers its result may be so too: use [cor()] of the
#'   genotypes. The methods that avoid a decomposition screen for gross cases only.
#' * A dense matrix of more than 40,000 rows.
#'
#' @seealso [quadform()], [pquadratio()] and [pmvchisq()].
#' @examples
#' Sigma <- matrix(c(4, 1, 1, 1), 2, dimnames = list(c("a", "b"), c("a", "b")))
#' pquadform(60, quadform(Sigma, A = c(1, 5)))
#' pquadform(60, quadform(Sigma, A = c(b = 5, a = 1)))
#'
#' # A constant marker.
#' genotypes <- cbind(rs1 = c(0, 1, 2, 1), rs2 = 0, rs3 = c(0, 1, 1, 0))
#' form <- quadform(suppressWarnings(cor(genotypes)))
#'
#' # snpStats::ld() gives the upper triangle without the diagonal.
#' if (requireNamespace("Matrix", quietly = TRUE)) {
#'   ld <- Matrix::triu(Matrix::Matrix(toeplitz(0.8^(0:4)), sparse = TRUE), 1)
#'   Matrix::diag(ld) <- 1
#'   pquadform(20, quadform(ld), lower.tail = FALSE)
#' }
#' @name quadtail-matrices
NULL

# The one way in for a matrix. `role` is "covariance", "correlation" or "weights". Returns a record
# as described in alignment.R, with the numbers as they came: the core tidies or refuses them.
read_matrix <- function(x, name, role, along = list()) {
  if (length(along) == 0L && is_plain_square(x)) {
    return(list(name = name, size = dim(x)[1L], labels = dimnames(x)[[1L]], stored = x))
  }
  record <- read_square(x, name, role, along[lengths(along) > 0L])
  if (isS4(record$stored)) record$stored <- as_stored(record$stored)
  record
}

# A matrix that needs no conversion, and whose two sides have the same names or none.
is_plain_square <- function(x) {
  size <- dim(x)
  if (!is.double(x) || is.object(x) || length(size) != 2L) return(FALSE)
  sides <- dimnames(x)
  size[1L] == size[2L] && size[1L] > 0L && identical(sides[[1L]], sides[[2L]])
}

# The record of `x` after conversion and alignment, with its entries as they came.
read_square <- function(x, name, role, along) {
  x <- as_square(x, name, role)
  size <- NROW(x)
  if (length(along) > 0L && size != along[[1L]]$size) {
    fail("`%s` must be %d x %2$d, the size of `%s`, or a vector of that length, not %s.",
         name, along[[1L]]$size, along[[1L]]$name,
         if (is.null(dim(x))) describe(x) else sprintf("%d x %1$d", size))
  }
  own <- own_labels(x, name)
  if (!is.null(own$order)) x <- x[, own$order, drop = FALSE]
  found <- alignment(own$labels, name, along)
  order <- found$order
  if (is.null(dim(x))) {
    x <- as.vector(if (is.null(order)) x else x[order])
  } else if (!is.null(order)) {
    x <- x[order, order, drop = FALSE]
  }
  notes <- c(own$note, found$note)
  # Names in two orders would make the core refuse the form.
  if (length(notes) > 0L && is.matrix(x)) {
    dimnames(x) <- if (length(along) == 0L) rep(list(found$labels), 2L)
  }
  list(name = name, size = size, labels = found$labels, stored = x, notes = notes)
}

# A square double matrix, a square dgCMatrix, a score covariance, or a diagonal as a vector.
as_square <- function(x, name, role) {
  if (inherits(x, "dist")) fail_dist(name, role)
  if (inherits(x, "score_covariance")) {
    return(if (role == "covariance") x else score_matrix(x, name))
  }
  if (isS4(x) && inherits(x, c("sparseMatrix", "diagonalMatrix"))) {
    check_square(x, name)
    return(as_general_sparse(intact(x, name)))
  }
  as_dense_square(x, name, role)
}

as_dense_square <- function(x, name, role) {
  check_dense_size(x, name, role)
  if (is.data.frame(x)) x <- frame_as_matrix(x, name, is_square = TRUE)
  x <- unclass(as_doubles(x, name))
  if (length(x) > 1L && is_diagonal_vector(x, role)) {
    return(stats::setNames(as.vector(x), vector_labels(x)))
  }
  if (length(dim(x)) < 2L && length(x) == 1L) x <- matrix(x, dimnames = list(names(x), names(x)))
  check_square(x, name)
  x
}

# A vector of variances or weights stands for a diagonal matrix. So does one row or column of
# weights; as a `Sigma`, that is more likely the data of one variable.
is_diagonal_vector <- function(x, role) {
  if (length(dim(x)) < 2L) role != "correlation" else role == "weights" && sum(dim(x) > 1L) == 1L
}

# What is too large is refused before it is converted or copied.
check_dense_size <- function(x, name, role) {
  if (NROW(x) <= 1e4) {
    return()
  }
  if (is_diagonal_vector(x, role) && (role == "weights" || length(x) <= size_limits_()[1L])) {
    return(check_weight_count(x, name))
  }
  if (!is.data.frame(x)) check_square(x, name)
  limit <- size_limits_()[2L]
  if (nrow(x) > limit) fail("`%s` has %d rows; a dense matrix may have %.0f.", name, nrow(x), limit)
}

check_square <- function(x, name) {
  size <- dim(x)
  if (length(size) != 2L) fail("`%s` must be a square matrix, not %s.", name, describe(x))
  if (size[1L] != size[2L] || size[1L] == 0L) {
    fail("`%s` must be a square matrix with at least one row, not %d x %d.",
         name, size[1L], size[2L])
  }
}

# A matrix's `labels`, the `order` that makes its columns match its rows, and perhaps a `note`.
own_labels <- function(x, name) {
  if (is.null(dim(x))) {
    return(list(labels = names(x)))
  }
  sides <- dimnames(x)
  if (is.null(sides[[2L]])) {
    return(list(labels = sides[[1L]]))
  }
  found <- match_labels(sides[[2L]], sides[[1L]])
  if (found$is_same) {
    return(list(labels = sides[[1L]], order = found$order))
  }
  # A data frame always has column names, and may have only numbers for row names.
  is_made_up <- !is.null(sides[[1L]]) && all(grepl("^[VX][0-9]+$", sides[[2L]], useBytes = TRUE))
  list(labels = sides[[if (is_made_up) 1L else 2L]],
       note = misplaced_note(found, c(sprintf("the columns of `%s`", name), "its rows")))
}

fail_dist <- function(name, role) {
  fail(paste("`%1$s` must be a matrix, not a `dist`.", if (role == "weights") {
    "For the matrix of those distances, use `%1$s <- as.matrix(%1$s)`."
  } else {
    paste("Distances are not correlations. If it does hold correlations, use",
          "`%1$s <- as.matrix(%1$s); diag(%1$s) <- 1`.")
  }, "See ?\"quadtail-matrices\"."), name)
}

# The sentences that name the blank variables which the core has `found` in Sigma, if any.
blank_note <- function(found, labels) {
  listed <- function(positions) {
    shown <- utils::head(if (is.null(labels)) positions else labels[positions], 5L)
    more <- length(positions) - length(shown)
    paste0(toString(format(shown, scientific = FALSE, trim = TRUE, justify = "none")),
           if (more > 0L) sprintf(" and %d more", more))
  }
  c(if (length(found$blank) > 0L) {
    sprintf("%d marker(s) with only missing correlations in `Sigma` %s: %s.",
            length(found$blank), "are taken to have no variance", listed(found$blank))
  }, if (length(found$guessed) > 0L) {
    sprintf("`Sigma` does not show which of its markers vary; %s was kept.", listed(found$guessed))
  })
}
