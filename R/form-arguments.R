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

# A list as the core reads it, with the reason in place of each element that is no form.
as_form_list <- function(forms) {
  for (k in unconverted_forms_(forms)) {
    forms[[k]] <- tryCatch(as_form(forms[[k]]), error = function(error) {
      structure(enc2utf8(conditionMessage(error)), class = "quadtail_failure")
    })
  }
  forms
}

# `f(form, position)` for each form, with `otherwise` and one warning for those where it fails.
map_forms <- function(forms, f, otherwise) {
  results <- lapply(seq_along(forms), function(k) {
    tryCatch(f(as_form(forms[[k]]), k), error = identity)
  })
  failed <- which(vapply(results, inherits, NA, "error"))
  if (length(failed) > 0L) {
    warn_problems(length(failed), length(forms), failed[1L], results[[failed[1L]]]$message)
    results[failed] <- list(otherwise)
  }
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
