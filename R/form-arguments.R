# The `form` argument: one form, a vector of weights, or a list of either.

is_form_list <- function(form) {
  is.list(form) && !inherits(form, c("quadtail_form", "data.frame", "eigen"))
}

# One form, as the core reads it.
as_form <- function(form) {
  if (inherits(form, "quadtail_form")) {
    return(form)
  }
  if (inherits(form, "eigen")) form <- form$values
  weights <- as_weights(form, "form")
  if (length(weights) == 0L) fail("`form` must hold at least one weight.")
  weights
}

# The same, or the reason why it is no form.
as_form_or_reason <- function(form) {
  tryCatch(as_form(form), error = function(error) {
    structure(enc2utf8(conditionMessage(error)), class = "quadtail_failure")
  })
}

# `f(form, position)` for each form, with `otherwise` for those where it fails, and one warning
# for those and any that warn.
map_forms <- function(forms, f, otherwise) {
  reasons <- rep(NA_character_, length(forms))
  results <- lapply(seq_along(forms), function(k) {
    note <- function(condition) reasons[k] <<- conditionMessage(condition)
    tryCatch(
      withCallingHandlers(f(as_form(forms[[k]]), k), warning = function(warning) {
        note(warning)
        invokeRestart("muffleWarning")
      }),
      error = function(error) {
        note(error)
        otherwise
      }
    )
  })
  bad <- which(!is.na(reasons))
  if (length(bad) > 0L) warn_problems(length(bad), length(forms), bad[1L], reasons[bad[1L]])
  stats::setNames(results, names(forms))
}

# The one warning of a call.
warn_problems <- function(count, total, first, reason) {
  if (total > 1) {
    reason <- sprintf("%.0f of %.0f results are missing or in doubt. The first is number %.0f: %s",
                      count, total, first, reason)
  }
  warning(reason, call. = FALSE)
}
