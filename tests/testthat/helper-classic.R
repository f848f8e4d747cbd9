# Calls one of the three drop-ins on a reference case, with its accuracy set if one is given.
call_drop_in <- function(name, case, accuracy = NULL, q = case$q) {
  controls <- list(davies = "acc", imhof = c("epsabs", "epsrel"), farebrother = "eps")[[name]]
  arguments <- list(q, case$lambda, case$df, case$ncp)
  if (name == "davies") arguments$sigma <- case$sigma
  if (!is.null(accuracy)) arguments[controls] <- accuracy
  do.call(name, arguments)
}

default_accuracy <- c(davies = 1e-4, imhof = 1e-6, farebrother = 1e-10)

# `f(case, rows)` for each form named in `table`, put back in the order of the table's rows.
by_reference_form <- function(table, f) {
  cases <- reference_cases()
  parts <- split(table, table$form)
  unsplit(Map(function(name, rows) f(cases[[name]], rows), names(parts), parts), table$form)
}
