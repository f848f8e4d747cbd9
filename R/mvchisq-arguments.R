# Arguments and results shared by the multivariate chi-square functions.

mvchisq_methods <- c("auto", "exact", "product2", "product3", "bonferroni2", "bonferroni3",
                     "triple_bound", "eigen_mean", "eigen_min", "sampling")

as_mvchisq_df <- function(df) as_count(df, "df", most = 1e6)

# Matching takes a good part of the time of a small call, so the default is spared it.
as_mvchisq_method <- function(method) {
  if (identical(method, "auto")) method else match_choice(method, mvchisq_methods, "method")
}

# A correlation matrix as the core reads it: size, labels or NULL, and values; then for a sparse
# matrix the rows and columns of those values, from 0. The core checks the entries.
as_correlation <- function(corr, name = "corr") {
  if (isS4(corr) && methods::is(corr, "dsparseMatrix") && !methods::is(corr, "diagonalMatrix")) {
    return(c(list(square_size(corr, name), marker_labels(corr)), sparse_entries(corr)))
  }
  corr <- as_doubles(corr, name)
  list(square_size(corr, name), marker_labels(corr), corr)
}

marker_labels <- function(corr) {
  names <- if (length(dim(corr)) == 2L) dimnames(corr)
  labels <- if (is.null(names[[2L]])) names[[1L]] else names[[2L]]
  if (!is.null(labels)) enc2utf8(paste(labels))
}

square_size <- function(corr, name) {
  shape <- dim(corr)
  if (is.null(shape) && length(corr) == 1L) {
    return(1L)
  }
  if (length(shape) != 2L || shape[1L] != shape[2L] || shape[1L] == 0L) {
    given <- if (is.null(shape)) describe(corr) else paste(shape, collapse = " x ")
    fail("`%s` must be a square correlation matrix with at least one row, not %s.", name, given)
  }
  shape[1L]
}

sparse_entries <- function(corr) {
  # Passing through the compressed form sums any repeated entries.
  corr <- methods::as(methods::as(corr, "CsparseMatrix"), "TsparseMatrix")
  list(corr@x, corr@i, corr@j)
}

mvchisq_settings <- function(df, lower.tail, log.p, draws) {
  c(as_mvchisq_df(df), check_flag(lower.tail, "lower.tail"), check_flag(log.p, "log.p"),
    as_count(draws, "draws", least = 2), thread_count())
}

warn_once <- function(sentences) {
  if (length(sentences)) warning(paste(sentences, collapse = " "), call. = FALSE)
}

# `input` with its `known` elements replaced by the core's `answer`, and the attributes that say
# how. The errors become the attribute `error_name`, unless that is NULL.
mvchisq_result <- function(input, known, answer, error_name) {
  input[known] <- answer$value
  attr(input, "rel_error") <- NULL
  attr(input, "std_error") <- NULL
  attr(input, "method") <- answer$method
  if (!is.null(error_name)) {
    error <- rep_len(NA_real_, length(input))
    error[known] <- answer$error
    attr(input, error_name) <- error
  }
  warn_once(c(answer$notes, if (answer$doubtful > 0) doubt_sentence(answer)))
  input
}

doubt_sentence <- function(answer) {
  reason <- switch(answer$method,
    exact = "may have a relative error above 1e-7; `pmvchisq()` gives it as \"rel_error\".",
    sampling = "are lost in sampling noise, as small lower tails are; see \"std_error\".",
    "could not be computed."
  )
  sprintf("%.0f value(s) %s", answer$doubtful, reason)
}
