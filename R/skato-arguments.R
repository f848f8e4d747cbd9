# The genes of `skato()`, as the core takes them.

# Data frames and score covariances are lists too, but each is one gene's.
is_gene_list <- function(x) is.list(x) && !inherits(x, c("data.frame", "score_covariance"))

# A function of a gene's position in `scores` that gives its value of `x`.
for_each_gene <- function(x, name, scores) {
  if (!is_gene_list(x)) {
    return(function(k) x)
  }
  x <- as.list(x)
  if (length(x) != length(scores)) {
    fail("`%s` must have an element for each of the %.0f genes in `score`, not %.0f.",
         name, length(scores), length(x))
  }
  found <- if (!is.null(names(x))) match_labels(names(x), names(scores))
  if (!is.null(found$misplaced)) {
    fail("The genes of `%s` and of `score` match only in part: \"%s\" is number %d in one and %s",
         name, found$misplaced, found$places[1L], sprintf("%d in the other.", found$places[2L]))
  }
  if (!is.null(found$order)) x <- x[found$order]
  function(k) x[[k]]
}

# One gene's `score`, `Sigma` and `weights` in one order, with the `count` of its traits, their
# names, and a `note` for its status or "".
read_gene <- function(score, Sigma, weights) {
  Sigma <- read_matrix(Sigma, "Sigma", "covariance")
  score <- read_scores(score, Sigma)
  if (!is.null(weights)) {
    weights <- read_vector(weights, "weights", list(Sigma, score))
    check_magnified_asymmetry(list(stored = stored_diagonal(weights$stored^2)), list(Sigma))
  }
  notes <- c(Sigma$notes, score$notes, weights$notes)
  list(score = score$stored, Sigma = Sigma$stored, weights = weights$stored,
       count = length(score$stored) / Sigma$size, traits = score$traits,
       note = if (is.null(notes)) "" else paste(notes, collapse = " "))
}

# A gene that could not be read still has a row for each of its traits.
unread_gene <- function(score, reason) {
  if (is.data.frame(score)) score <- tryCatch(as_doubles(score, "score"), error = function(e) NULL)
  has_traits <- length(dim(score)) == 2L && nrow(score) > 1L && ncol(score) > 0L
  list(count = if (has_traits) ncol(score) else 1, traits = if (has_traits) colnames(score),
       note = reason)
}

# As `read_vector()`, for a vector or a matrix with a column for each of its `traits`.
read_scores <- function(score, Sigma) {
  score <- as_doubles(score, "score")
  shape <- dim(score)
  # A single row, as `residuals %*% G` gives, is one trait's.
  is_row <- identical(as.double(shape), c(1, Sigma$size)) && Sigma$size > 1L
  if (length(shape) < 2L || is_row) {
    return(read_vector(score, "score", list(Sigma)))
  }
  if (length(shape) > 2L || shape[1L] != Sigma$size) {
    fail("`score` must have a row for each of the %.0f variants of `Sigma`, but it is %s.",
         Sigma$size, paste(shape, collapse = " x "))
  }
  found <- alignment(dimnames(score)[[1L]], "score", list(Sigma))
  if (!is.null(found$order)) score <- score[found$order, , drop = FALSE]
  if (length(Sigma$blank) > 0L) score[Sigma$blank, ][!is.finite(score[Sigma$blank, ])] <- 0
  list(name = "score", size = shape[1L], labels = found$labels, stored = score, notes = found$note,
       traits = dimnames(score)[[2L]])
}
