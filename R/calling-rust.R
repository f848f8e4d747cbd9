# Calling the Rust core.

# Returns the core's result, or raises the failure that it returned in its place.
checked <- function(result) {
  if (is.object(result) && inherits(result, "quadtail_failure")) {
    # No message: R was interrupted, or ran out of time or memory, and Rust has now cleaned up.
    if (!nzchar(result)) .External(quadtail_resume_jump)
    stop(unclass(result), call. = FALSE)
  }
  result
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

# The number of threads to use.
thread_count <- function() {
  threads <- getOption("quadtail.threads")
  if (is.null(threads)) {
    return(min(2, core_count_()))
  }
  as_count(threads, "options(quadtail.threads)", most = 1024)
}
