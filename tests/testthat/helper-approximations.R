read_extdata <- function(name) {
  utils::read.csv(system.file("extdata", name, package = "quadtail", mustWork = TRUE))
}

# The upper tail by `method` for each row of a table whose `form` names a reference form.
upper_by_row <- function(table, method) {
  forms <- lapply(reference_cases()[table$form], function(x) chisq_sum(x$lambda, x$df, x$ncp))
  unname(pquadform(table$q, forms, lower.tail = FALSE, method = method))
}
