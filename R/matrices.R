#' Matrices as input: what is tidied, what warns and what is refused
#'
#' Every matrix argument is read in the same way: a covariance matrix `Sigma`, the weight matrices
#' `A` and `B`, and a correlation matrix `corr`.
#'
#' @section Tidied in silence:
#' * **Types.** Integers, `integer64`, tables, data frames, tibbles and matrices of the Matrix
#'   package are converted. A sparse or diagonal matrix stays sparse. A single number is a 1 x 1
#'   matrix, and a vector `A` or `B` is a diagonal. `Sigma` may be a [score_covariance()].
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
#'   paired by position.
#' * **A slightly indefinite `Sigma`**, as rounding and pairwise deletion leave a matrix of linkage
#'   disequilibrium (LD): its least eigenvalue is from -1e-6 to -0.02 of the largest, with the
#'   variables weighted as in the form or put on their own scales. A part too small to show beside
#'   the rest is judged on its own scale.
#'   The warning and the status say how far. The negative eigenvalues are kept as negative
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
# as described in alignment.R, with a symmetric matrix. Only a correlation matrix may still hold
# entries that are not finite, and it has NA on the diagonal of each blank marker.
read_matrix <- function(x, name, role, along = list()) {
  if (length(along) == 0L && !is.null(checked(.External(quadtail_fast_tidy_matrix, x)))) {
    sides <- dimnames(x)
    return(list(name = name, size = dim(x)[1L], stored = x,
                labels = if (is.null(sides[[1L]])) sides[[2L]] else sides[[1L]]))
  }
  record <- read_square(x, name, role, along[lengths(along) > 0L])
  x <- record$stored
  if (inherits(x, "score_covariance")) {
    return(record)
  }
  if (role == "weights") record$blank <- blank_along(along)
  if (is.null(dim(x))) {
    x[record$blank[!is.finite(x[record$blank])]] <- 0
    record$stored <- stored_diagonal(x)
    if (!all(is.finite(x))) fail_not_finite(x, name)
  } else {
    record <- settled(record, role)
  }
  if (role == "weights") check_magnified_asymmetry(record, along)
  record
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
    # A triangle is one only in the order in which it came.
    x <- completed(x, role)[order, order, drop = FALSE]
  }
  list(name = name, size = size, labels = found$labels, stored = x, notes = c(own$note, found$note))
}

# A square double matrix, a square dgCMatrix, a score covariance, or the diagonal of weights.
as_square <- function(x, name, role) {
  if (inherits(x, "dist")) fail_dist(name, role)
  if (inherits(x, "score_covariance")) {
    return(if (role == "covariance") x else as.matrix(x))
  }
  if (isS4(x) && (methods::is(x, "sparseMatrix") || methods::is(x, "diagonalMatrix"))) {
    check_square(x, name)
    return(as_general_sparse(x))
  }
  as_dense_square(x, name, role)
}

as_dense_square <- function(x, name, role) {
  check_dense_size(x, name, role)
  if (is.data.frame(x)) x <- frame_as_matrix(x, name, is_square = TRUE)
  x <- unclass(as_doubles(x, name))
  if (length(dim(x)) < 2L && role == "weights" && length(x) > 0L) {
    return(stats::setNames(as.vector(x), names(x)))
  }
  if (length(dim(x)) < 2L && length(x) == 1L) x <- matrix(x, dimnames = list(names(x), names(x)))
  check_square(x, name)
  x
}

# What is too large is refused before it is converted or copied.
check_dense_size <- function(x, name, role) {
  if (NROW(x) <= 1e4) {
    return()
  }
  if (length(dim(x)) < 2L && role == "weights") {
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

# The record with its matrix complete, symmetric and as a form stores it.
settled <- function(record, role) {
  x <- record$stored
  found <- inspected(x)
  if (!is.null(found) || (isS4(x) && role == "correlation")) {
    record <- with_gaps_filled(record, role)
    x <- record$stored
    found <- inspected(x)
  }
  if (!is.null(found)) {
    if (found$has_non_finite && role != "correlation") fail_not_finite(x, record$name, role)
    if (role != "weights") record$noise <- tolerated_asymmetry(x, record$name, found)
    if (!found$is_symmetric) x <- symmetric_part(x)
  }
  if (role == "covariance") check_has_diagonal(x, record$name)
  # A diagonal matrix, such as a SKAT weight matrix, is kept sparse to make its products cheap.
  is_diagonal <- !isS4(x) && checked(is_diagonal_(x))
  record$stored <- if (is_diagonal) stored_diagonal(diagonal_of(x)) else as_stored(x)
  record
}

with_gaps_filled <- function(record, role) {
  x <- completed(record$stored, role)
  if (role != "weights" && anyNA(entries_of(x))) {
    markers <- blank_markers(x)
    record$blank <- markers$blank
    if (length(markers$blank) > 0L) {
      record$notes <- c(record$notes, blank_note(markers, record$labels, record$name))
    }
  }
  if (length(record$blank) > 0L) x <- without_gaps_at(x, record$blank)
  record$stored <- if (role == "weights") x else with_blank_diagonal(x, record$blank, role)
  record
}

inspected <- function(x) checked(inspect_matrix_(as_stored(x)))

with_blank_diagonal <- function(x, blank, role) {
  given <- diagonal <- diagonal_of(x)
  if (role == "correlation") diagonal[is.na(diagonal)] <- 1
  diagonal[blank] <- if (role == "correlation") NA else 0
  if (identical(diagonal, given)) x else with_diagonal(x, diagonal)
}
