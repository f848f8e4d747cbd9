# What the d, p and q functions share: recycling, the one warning, and the shape of the result.

new_request <- function(what, lower.tail = TRUE, log = FALSE, method = "exact", tol = 1e-10,
                        details = FALSE) {
  tol <- as_number(tol, "tol")
  if (tol <= 0 || tol >= 1) fail("`tol` must be above 0 and below 1, not %s.", format(tol))
  list(what = what, lower_tail = check_flag(lower.tail, "lower.tail"), log = log,
       method = as_method(method), tol = tol, details = details, threads = thread_count())
}

as_method <- function(method, name = "method") {
  if (!is.character(method) || length(method) != 1L || is.na(method)) {
    fail("`%s` must be the name of a method, not %s.", name, describe(method))
  }
  checked(method_name_(method))
}

evaluate <- function(x, form, request) {
  if (!is_form_list(form)) {
    return(shape_result(outputs_for(x, as_form(form), "form", request), x, request))
  }
  # The core sees what is stored, so a pairlist, or a class with its own length(), is made plain.
  form <- unclass(as.list(form))
  count <- length(form)
  if (count == 0L || length(x) == 0L) {
    return(shape_result(numeric(), numeric(), request))
  }
  if (length(x) < count) x <- rep_len(as.vector(x), count)
  if (length(x) == count && is.null(attributes(x))) names(x) <- names(form)
  # The core takes each form's points together.
  grouping <- if (count > 1L && length(x) > count) order(rep_len(seq_len(count), length(x)))
  grouped <- if (is.null(grouping)) x else x[grouping]
  shape_result(list_outputs(grouped, form, request), x, request, grouping)
}

outputs_for <- function(x, forms, holding, request) {
  checked(evaluate_(x, forms, holding, request$what, request$lower_tail, request$log,
                    request$method, request$tol, request$details, request$threads))
}

# Most lists need no conversion, and a pass to find that out would keep the threads waiting.
list_outputs <- function(x, forms, request) {
  outputs <- outputs_for(x, forms, "list", request)
  if (!is.list(outputs)) {
    return(outputs)
  }
  forms[outputs$unread] <- lapply(forms[outputs$unread], as_form_or_reason)
  outputs_for(x, forms, "converted list", request)
}

# `outputs` is what the core returned for `x[grouping]`.
shape_result <- function(outputs, x, request, grouping = NULL) {
  problems <- attr(outputs, "problems")
  if (!is.null(problems)) {
    first <- if (is.null(grouping)) problems$first else grouping[problems$first]
    warn_problems(problems$count, length(x), first, problems$messages[problems$status])
  }
  if (request$details) {
    dim(outputs) <- c(5L, length(x))
    if (!is.null(grouping)) outputs[, grouping] <- outputs
    status <- c("ok", problems$messages)[outputs[4L, ] + 1]
    status[is.na(x)] <- "`q` is missing"
    method <- request$method
    if (method == "auto") method <- c("exact", route_names_())[outputs[5L, ] + 1]
    return(details_frame(x, outputs[1L, ], outputs[2L, ], outputs[3L, ], method, status))
  }
  if (!is.null(grouping)) outputs[grouping] <- outputs
  attributes(outputs) <- attributes(x)
  outputs
}

details_frame <- function(q, p, log_p, rel_error, method, status) {
  frame <- list2DF(list(q = as.vector(q), p = p, log_p = log_p, rel_error = rel_error,
                        method = rep_len(method, length(q)), status = status))
  labels <- names(q)
  if (!is.null(labels) && !anyDuplicated(labels) && all(nzchar(labels) & !is.na(labels))) {
    rownames(frame) <- labels
  }
  frame
}
