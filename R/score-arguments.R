# The arguments of `score_covariance()`.

# A double or integer matrix, or a dgCMatrix.
as_genotypes <- function(G) {
  G <- genotype_matrix(G)
  if (length(dim(G)) != 2L || !(isS4(G) || mode(G) %in% c("numeric", "logical", "raw"))) {
    fail("`G` must be a numeric matrix with a row for each person, not %s.", describe(G))
  }
  if (any(dim(G) == 0L)) {
    fail("`G` must have at least one person and one variant, not %d x %d.", nrow(G), ncol(G))
  }
  if (is.raw(G) || is.logical(G)) coded_genotypes(G) else G
}

genotype_matrix <- function(G) {
  if (isS4(G)) {
    s4_genotypes(G)
  } else if (is.data.frame(G)) {
    frame_genotypes(G)
  } else if (is.atomic(G) && length(G) > 0L && !is.object(G) && length(dim(G)) < 2L) {
    as.matrix(G)
  } else {
    G
  }
}

coded_genotypes <- function(G) {
  if (is.raw(G) && any(G > as.raw(2L))) {
    fail(paste("A raw `G` must hold the counts 0, 1 and 2. Convert other codes to numbers, with",
               "NA for a missing call, or pass the `SnpMatrix` that they came from."))
  }
  storage.mode(G) <- "integer"
  G
}

s4_genotypes <- function(G) {
  if (methods::is(G, "sparseMatrix")) {
    G <- methods::as(methods::as(G, "dMatrix"), "generalMatrix")
    return(methods::as(G, "CsparseMatrix"))
  }
  if (methods::is(G, "SnpMatrix")) methods::as(G, "numeric") else as.matrix(G)
}

# A leading column of text names the people, as `read.csv()` leaves it.
with_named_rows <- function(frame) {
  ids <- if (length(frame) > 1L) frame[[1L]]
  if (!(is.character(ids) || is.factor(ids)) || anyNA(ids) || anyDuplicated(ids)) {
    return(frame)
  }
  frame <- frame[-1L]
  rownames(frame) <- as.character(ids)
  frame
}

frame_genotypes <- function(G) {
  G <- with_named_rows(as.data.frame(G))
  bad <- match(FALSE, vapply(G, function(column) is.numeric(column) || is.logical(column), NA))
  if (!is.na(bad)) {
    fail("`G` must hold numbers, but its column `%s` is %s.", names(G)[bad], describe(G[[bad]]))
  }
  as.matrix(G)
}

as_covariates <- function(covariates, people, ids) {
  if (is.null(covariates)) {
    return(rep(1, people))
  }
  if (isS4(covariates)) covariates <- as.matrix(covariates)
  if (is.atomic(covariates) && length(dim(covariates)) < 2L) {
    labels <- names(covariates)
    covariates <- data.frame(covariates = unname(covariates))
  } else if (is.data.frame(covariates)) {
    covariates <- with_named_rows(as.data.frame(covariates))
    labels <- if (.row_names_info(covariates) > 0L) rownames(covariates)
  } else if (is.matrix(covariates)) {
    labels <- rownames(covariates)
  } else {
    fail("`covariates` must be a matrix, such as `model.matrix(fit)`, or a data frame; not %s.",
         describe(covariates))
  }
  require_people(nrow(covariates), people, "`covariates` must have a row")
  if (anyNA(covariates)) {
    fail(paste("`covariates` must not have NA, but row %d does. Leave those people out of `G` and",
               "`covariates`, as the null model did."),
         match(FALSE, stats::complete.cases(covariates)))
  }
  design <- if (is.data.frame(covariates)) design_matrix(covariates) else covariates
  if (is.logical(design)) storage.mode(design) <- "double"
  design <- as_doubles(design, "covariates")
  bad <- match(FALSE, is.finite(design))
  if (!is.na(bad)) {
    fail("`covariates` must be finite; row %d has %s.", (bad - 1L) %% people + 1L, design[bad])
  }
  order <- person_order(labels, ids)
  if (is.null(order)) design else design[order, , drop = FALSE]
}

# An intercept, the numbers as they are, and an indicator for each later level of anything else.
design_matrix <- function(frame) {
  columns <- lapply(frame, function(variable) {
    if (is.factor(variable) || is.character(variable)) {
      level <- as.integer(factor(variable))
      outer(level, seq_len(max(level))[-1L], "==")
    } else if (inherits(variable, c("Date", "POSIXct", "difftime")) || is.logical(variable)) {
      as.double(variable)
    } else {
      as_doubles(variable, "covariates")
    }
  })
  do.call(cbind, c(list(rep(1, nrow(frame))), unname(columns)))
}

as_trait_variance <- function(variance, people, ids) {
  variance <- drop(as_doubles(variance, "variance"))
  if (length(variance) != 1L) {
    require_people(length(variance), people, "`variance` must be one value, or have one")
  }
  bad <- match(FALSE, is.finite(variance) & variance >= 0)
  if (!is.na(bad)) {
    fail("`variance` must be finite and not negative; element %d is %s.", bad, variance[bad])
  }
  order <- person_order(names(variance), ids)
  rep_len(as.vector(if (is.null(order)) variance else variance[order]), people)
}

require_people <- function(count, people, requirement) {
  if (count != people) {
    fail("%s for each person, that is each of the %d rows of `G`; not %.0f.",
         requirement, people, count)
  }
}

# Where each of `ids` is among `labels`, if they are the same names in another order.
person_order <- function(labels, ids) {
  if (length(labels) != length(ids) || identical(labels, ids)) {
    return(NULL)
  }
  order <- match(ids, labels)
  if (!anyNA(order) && !anyDuplicated(order)) order
}
