# Small argument checkers. Each error names the argument and the cause.

fail <- function(format, ...) {
  stop(sprintf(format, ...), call. = FALSE)
}

# What a value is, for the end of an error message.
describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && !is.object(x) && length(x) == 1L) {
    deparse(as.vector(x))
  } else {
    sprintf("a %s of length %.0f", if (is.object(x)) class(x)[1L] else mode(x), length(x))
  }
}

check_flag <- function(x, name) {
  if (!(is.logical(x) || is.numeric(x)) || length(x) != 1L || is.na(x)) {
    fail("`%s` must be TRUE or FALSE, not %s.", name, describe(x))
  }
  as.logical(x)
}

as_number <- function(x, name) {
  if (!is.numeric(x) || length(x) != 1L || is.na(x)) {
    fail("`%s` must be a single number, not %s.", name, describe(x))
  }
  as.double(x)
}

# A whole number, as a double so that it may pass the range of R's integers.
as_count <- function(x, name, least = 1, most = 2^52) {
  x <- as_number(x, name)
  if (x < least || x > most || x != floor(x)) {
    fail("`%s` must be a whole number from %.0f to %.0f, not %s.", name, least, most, format(x))
  }
  x
}

# The `n` of a random generator: as in R's own, a longer vector stands for its length.
as_draw_count <- function(n) {
  if (length(n) == 1L) as_count(floor(as_number(n, "n")), "n", least = 0) else as.double(length(n))
}

# Numbers as doubles, keeping names and dimensions. NA is allowed.
as_doubles <- function(x, name) {
  if (isS4(x) || is.data.frame(x)) x <- as.matrix(x)
  if (!is.numeric(x) && !(is.logical(x) && all(is.na(x)))) {
    fail("`%s` must be numeric, not %s.", name, describe(x))
  }
  if (!is.double(x)) storage.mode(x) <- "double"
  x
}

# A vector of weights as doubles. `eigen()` of a product such as A %*% Sigma can leave imaginary
# parts by rounding, of up to the square root of the precision at a repeated eigenvalue.
as_weights <- function(x, name) {
  # Refused before it is converted or copied. Short vectors are spared the call to the core.
  if (length(x) > 2^24 && length(x) > size_limits_()[1L]) {
    fail("`%s` has %.0f weights; the limit is %.0f.", name, length(x), size_limits_()[1L])
  }
  if (is.complex(x)) {
    bad <- match(TRUE, abs(Im(x)) > 1e-7 * max(0, Mod(x), na.rm = TRUE))
    if (!is.na(bad)) fail("`%s` must be real; element %d is %s.", name, bad, format(x[bad]))
    x <- Re(x)
  }
  x <- as_doubles(x, name)
  if (sum(dim(x) > 1L) > 1L) {
    fail("`%s` must be a vector of weights, not a %s matrix. For a covariance matrix, use %s.",
         name, paste(dim(x), collapse = " x "), "`quadform()`")
  }
  as.vector(x)
}

# The one of `choices` that `x` names, in any letter case.
match_choice <- function(x, choices, name) {
  index <- if (is.character(x) && length(x) == 1L) match(tolower(x), tolower(choices)) else NA
  if (is.na(index)) {
    fail("`%s` must be one of %s; not %s.", name, toString(dQuote(choices, FALSE)), describe(x))
  }
  choices[index]
}
