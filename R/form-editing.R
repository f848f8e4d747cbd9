# Replacing an element of a form. An edit may take several steps, with no valid form in between, so
# a value is converted if it can be, but never mended or refused. The core checks it on use.

#' @export
`$<-.quadtail_form` <- function(x, name, value) edited(x, NextMethod())

#' @export
`[[<-.quadtail_form` <- function(x, ..., value) edited(x, NextMethod())

#' @export
`[<-.quadtail_form` <- function(x, ..., value) edited(x, NextMethod())

edited <- function(old, new) {
  fields <- unclass(new)
  numeric_fields <- c("Sigma", "A", "mu", "linear", "lambda", "df", "ncp", "sigma", "shift")
  is_changed <- function(name) !is.null(fields[[name]]) && !identical(fields[[name]], old[[name]])
  changed <- Filter(is_changed, numeric_fields)
  for (name in changed) {
    record <- tryCatch(read_field(fields, name), error = function(error) NULL)
    if (!is.null(record)) fields[[name]] <- record$stored
    warn_of_notes(record)
  }
  if ("Sigma" %in% changed) warn_if_reordered(unclass(old), fields, changed)
  kind <- if (inherits(new, "chisq_sum")) "chisq_sum" else "quadform"
  # What the decomposition knew of its terms, such as their sign, need not hold of the new ones.
  if (length(changed) > 0L) fields$rounding <- NULL
  if (length(changed) > 0L && isTRUE(fields[["version"]] %in% 1:2)) {
    fields$version <- format_version(kind, fields)
  }
  class(fields) <- oldClass(new)
  fields
}

read_field <- function(fields, name) {
  value <- fields[[name]]
  others <- fields[intersect(setdiff(c("Sigma", "A"), name), names(fields))]
  along <- Filter(function(record) record$size == NROW(value) || record$size == length(value),
                  Map(labels_record, others, names(others))[lengths(others) > 0L])
  if (!name %in% c("Sigma", "A")) {
    return(read_vector(value, name, if (name %in% c("mu", "linear")) along))
  }
  if (name == "Sigma") {
    value <- as_square(value, name, "covariance")
    return(list(stored = with_labels(as_stored(value), own_labels(value, name)$labels)))
  }
  record <- read_square(value, name, "weights", along)
  value <- record$stored
  record$stored <- if (is.null(dim(value))) stored_diagonal(value) else as_stored(value)
  record
}

labels_record <- function(stored, name) {
  labels <- if (is.null(dim(stored))) attr(stored, "labels") else own_labels(stored, name)$labels
  list(name = name, size = stored_rows(stored), labels = labels)
}

# The other elements have lost their names, so nobody can tell whether they are in the new order.
warn_if_reordered <- function(old, new, changed) {
  others <- setdiff(intersect(c("A", "mu", "linear"), names(new)[lengths(new) > 0L]), changed)
  labels <- lapply(list(new, old), function(form) labels_record(form[["Sigma"]], "Sigma")$labels)
  if (length(others) > 0L && !is.null(match_labels(labels[[1L]], labels[[2L]])$order)) {
    warning("The new `Sigma` has its variables in another order, and ",
            toString(sprintf("`%s`", others)), " must be put in that order too.", call. = FALSE)
  }
}
