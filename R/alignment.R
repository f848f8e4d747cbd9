# Arguments that describe the same variables, put in one order by their names.
#
# `read_matrix()` and `read_vector()` each return a record of an argument:
#   name    the argument's name
#   size    the number of variables
#   labels  their names after alignment, or NULL
#   stored  the numbers, as a form stores them
#   blank   the positions of the variables that have no variance because their entries are NA
#   notes   sentences for `warn_of_notes()`
# Their argument `along` lists the records of earlier arguments, or NULLs. The first sets the size
# and the order.

# A vector with one number for each variable, or NULL. What is not finite becomes 0 for a blank
# variable, and is otherwise left for the caller to refuse.
read_vector <- function(x, name, along = list()) {
  if (is.null(x)) {
    return(NULL)
  }
  refuse_dist(x, name)
  # A vector's length is checked first, since converting would expand a sequence such as 1:1e9.
  if (!is.numeric(x)) x <- as_doubles(x, name)
  along <- along[lengths(along) > 0L]
  if (length(along) > 0L && length(x) != along[[1L]]$size) {
    fail("`%s` must have length %.0f, the size of `%s`, not %.0f.",
         name, along[[1L]]$size, along[[1L]]$name, length(x))
  }
  x <- as_doubles(x, name)
  found <- alignment(vector_labels(x), name, along)
  x <- as.vector(x)
  if (!is.null(found$order)) x <- x[found$order]
  blank <- blank_along(along)
  if (length(blank) > 0L) x[blank[!is.finite(x[blank])]] <- 0
  list(name = name, size = length(x), labels = found$labels, stored = x, notes = found$note)
}

# The one warning for what was noted in these records.
warn_of_notes <- function(...) {
  notes <- unlist(lapply(list(...), `[[`, "notes"))
  if (length(notes) > 0L) warning(paste(notes, collapse = " "), call. = FALSE)
}

blank_along <- function(along) unlist(lapply(along, `[[`, "blank"))

# The names of a vector, or those along a single row or column.
vector_labels <- function(x) {
  if (length(dim(x)) < 2L) names(x) else if (sum(dim(x) > 1L) == 1L) names(drop(unclass(x)))
}

# How to bring variables with these labels into the order of the first record that has the same
# ones: `order` (NULL to leave them), the `labels` in that order, and perhaps a `note`.
alignment <- function(labels, name, along) {
  note <- NULL
  for (record in if (!is.null(labels)) along) {
    found <- match_labels(labels, record$labels)
    if (found$is_same) {
      order <- found$order
      return(list(order = order, labels = if (is.null(order)) labels else labels[order]))
    }
    if (is.null(note)) note <- misplaced_note(found, sprintf("`%s`", c(name, record$name)))
  }
  list(labels = labels, note = note)
}

# `is_same` if the labels are those of `reference`, once each, with `labels[order]` in its order.
# Otherwise `misplaced` is a label that they share but hold at different `places`, if there is one.
match_labels <- function(labels, reference) {
  if (is.null(reference) || identical(labels, reference)) {
    return(list(is_same = !is.null(reference)))
  }
  order <- match_single(reference, labels)
  if (anyNA(order)) {
    # read.csv() turns a column name such as "1:752566" into "X1.752566".
    syntactic <- match_single(syntactic_labels(reference), syntactic_labels(labels))
    if (sum(is.na(syntactic)) < sum(is.na(order))) order <- syntactic
  }
  moved <- match(TRUE, order != seq_along(order))
  if (!anyNA(order)) {
    return(list(is_same = TRUE, order = if (!is.na(moved)) order))
  }
  list(is_same = FALSE, misplaced = if (!is.na(moved)) reference[moved],
       places = c(order[moved], moved))
}

# As `match()`, among the labels that are not empty and occur once on each side.
match_single <- function(labels, table) {
  unusable <- c(NA, "", labels[duplicated(labels)], table[duplicated(table)])
  replace(match(labels, table), labels %in% unusable, NA)
}

syntactic_labels <- function(labels) {
  usable <- !is.na(labels) & nzchar(labels) & validEnc(labels)
  replace(labels, usable, make.names(labels[usable]))
}

misplaced_note <- function(found, owners) {
  if (!is.null(found$misplaced)) {
    sprintf(paste("The names of %s and of %s match only in part, so they are paired by position,",
                  "although \"%s\" is number %d in one and %d in the other."),
            owners[1L], owners[2L], found$misplaced, found$places[1L], found$places[2L])
  }
}
