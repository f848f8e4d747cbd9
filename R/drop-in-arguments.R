# The arguments of the replacements for CompQuadForm's functions, which take what the originals do.
# Plain numbers of any shape go to the routines untouched; these convert the rest.

# `q`, `lambda`, `h` and `delta` as plain doubles, with NULL for a default `h` or `delta`.
as_drop_in_terms <- function(q, lambda, h, delta) {
  check_weight_count(lambda, "lambda")
  given <- c(list(q = q, lambda = lambda), Filter(Negate(is.null), list(h = h, delta = delta)))
  given <- Map(as_unlisted, given, names(given))
  complex <- names(Filter(has_imaginary_parts, given))
  given <- Map(as_real, given, names(given))
  per_weight <- given[-(1:2)]
  for (name in names(per_weight)) {
    if (length(given[[name]]) != length(given$lambda)) {
      fail("`%s` must have the length of `lambda` (%.0f), not %.0f.",
           name, length(given$lambda), length(given[[name]]))
    }
  }
  if (length(complex) > 0L) {
    warning("The imaginary parts of ", toString(sprintf("`%s`", complex)), " are discarded.",
            call. = FALSE)
  }
  c(list(q = unclass(given$q), lambda = as.vector(given$lambda), shaped_q = given$q),
    aligned_terms(given$lambda, per_weight, warn = FALSE))
}

# A setting such as `acc`. The originals read only the first element, so more must all be equal.
as_control <- function(x, name) {
  values <- unique(as.vector(as_real(as_unlisted(x, name), name)))
  as_number(if (length(values) == 1L) values else x, name)
}

# NULL as no numbers, and a list of single numbers as a vector.
as_unlisted <- function(x, name) {
  if (name != "q") refuse_dist(x, name)
  if (is.null(x)) {
    return(numeric())
  }
  if (!is.list(x) || (is.object(x) && !inherits(x, "AsIs"))) {
    return(x)
  }
  bad <- match(FALSE, lengths(x) == 1L)
  if (!is.na(bad)) {
    fail("`%s` may be a list of single numbers, but element %d is %s.",
         name, bad, describe(x[[bad]]))
  }
  as_one <- function(one) as.vector(if (is.complex(one)) one else as_real(one, name))
  c(numeric(), unlist(lapply(x, as_one)))
}

as_real <- function(x, name) {
  if (is.complex(x)) x <- Re(x)
  if (is.data.frame(x) || isS4(x)) x <- as_matrix_of_values(x, name)
  if (is.logical(x)) storage.mode(x) <- "double"
  as_doubles(x, name)
}

has_imaginary_parts <- function(x) is.complex(x) && !is.na(first_not_real(x))
