# What the replacements for other packages' functions share.

# `call` lists `lambda`, `h` and `delta` from position `at`, with NULL for a default `h` or `delta`.
# Returns it with those as plain doubles.
with_plain_terms <- function(call, at, lambda_name = "lambda") {
  lambda <- as_weights(call[[at]], lambda_name)
  per_weight <- function(x, name) {
    if (!is.null(x) && length(x) != length(lambda)) {
      fail("`%s` must have the length of `lambda` (%.0f), not %.0f.",
           name, length(lambda), length(x))
    }
    if (!is.null(x)) as.vector(as_doubles(x, name))
  }
  call[at + 0:2] <- list(lambda, per_weight(call[[at + 1L]], "h"),
                         per_weight(call[[at + 2L]], "delta"))
  call
}

# Raises the core's failure, or turns its attribute "problem" into a warning.
warn_of_problem <- function(result) {
  problem <- attr(checked(result), "problem")
  if (!is.null(problem)) {
    warning(problem, call. = FALSE)
    attr(result, "problem") <- NULL
  }
  result
}
