# Evaluates `code` in a fresh R process, and returns its value. `env` holds strings "NAME=value",
# `libraries` are searched first, and `shell` is a command to run beforehand in the same shell, such
# as a ulimit. The code runs at the top level, as a user's script does.
in_fresh_r <- function(code, env = character(), libraries = NULL, shell = NULL, attach = TRUE) {
  files <- tempfile(fileext = c(".R", ".rds"))
  on.exit(unlink(files))
  own_library <- dirname(find.package("quadtail"))
  writeLines(deparse(bquote({
    .libPaths(.(c(libraries, getOption("quadtail.test_library", own_library), .libPaths())))
    if (.(attach)) library(quadtail)
    saveRDS(eval(quote(.(code)), globalenv()), .(files[2]))
  })), files[1])
  command <- c(file.path(R.home("bin"), "Rscript"), "--vanilla", shQuote(files[1]))
  if (!is.null(shell)) {
    command <- c("sh", "-c", shQuote(paste(c(shell, "; exec", command), collapse = " ")))
  }
  variables <- c(stats::setNames(sub("^[^=]*=", "", env), sub("=.*", "", env)), R_TESTS = "")
  output <- with_variables(
    variables, system2(command[1], command[-1], stdout = TRUE, stderr = TRUE, timeout = 120)
  )
  if (!file.exists(files[2])) stop(paste(output, collapse = "\n"))
  readRDS(files[2])
}

with_threads <- function(threads, code) {
  previous <- options(quadtail.threads = threads)
  on.exit(options(previous))
  code
}

# The value of `code`, after checking that it gave exactly one warning, which matches `pattern`.
with_one_warning <- function(code, pattern) {
  warnings <- testthat::capture_warnings(value <- code)
  testthat::expect_length(warnings, 1)
  testthat::expect_match(warnings, pattern)
  value
}
