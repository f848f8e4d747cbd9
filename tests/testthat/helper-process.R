# Evaluates `code` in a fresh R process, and returns its value. `libraries` are searched first, and
# `shell` is a command to run beforehand in the same shell, such as a ulimit.
in_fresh_r <- function(code, env = character(), libraries = NULL, shell = NULL, attach = TRUE) {
  files <- tempfile(fileext = c(".R", ".rds"))
  on.exit(unlink(files))
  writeLines(deparse(bquote({
    .libPaths(.(c(libraries, dirname(find.package("quadtail")), .libPaths())))
    if (.(attach)) library(quadtail)
    saveRDS(local(.(code)), .(files[2]))
  })), files[1])
  command <- c(file.path(R.home("bin"), "Rscript"), "--vanilla", shQuote(files[1]))
  if (!is.null(shell)) {
    command <- c("sh", "-c", shQuote(paste(c(shell, "; exec", command), collapse = " ")))
  }
  output <- system2(command[1], command[-1], env = env, stdout = TRUE, stderr = TRUE, timeout = 120)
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
