#' Let packages that call CompQuadForm use quadtail
#'
#' Installs a tiny package called CompQuadForm whose `davies()`, `imhof()`, `farebrother()` and
#' `liu()` are those of quadtail. Packages that call `CompQuadForm::davies()` and the like, such as
#' survey, metafor and performance, then use quadtail with no change to their code.
#'
#' The shim takes effect in a session where `lib` comes before any library with the real package in
#' [.libPaths()], and the real one has not been loaded. Its description says what it is. It holds no
#' code of quadtail's, so it need not be installed again when quadtail is updated. To undo it, run
#' `remove.packages("CompQuadForm", lib)`.
#'
#' The real CompQuadForm is never overwritten: finding it in `lib` is an error. The shim's version
#' is 9999.1.4.3: it follows the interface of 1.4.3, and is above any release, so that
#' [update.packages()] leaves it in place. A shim whose version is 1.4.3 lacks that protection, and
#' should be installed again.
#'
#' The shim has R functions only, and none of the original's C symbols. Code that reaches those, as
#' by `.C("qfc", PACKAGE = "CompQuadForm")`, needs the real package.
#'
#' @param lib The library to install into. It is created if it does not exist.
#' @return The path of the installed shim, invisibly.
#' @seealso [davies()], [liu()]
#' @examples
#' lib <- tempfile("library")
#' install_compquadform_shim(lib)
#' packageDescription("CompQuadForm", lib)$Title
#' unlink(lib, recursive = TRUE)
#' @export
install_compquadform_shim <- function(lib) {
  lib <- writable_library(lib)
  target <- file.path(lib, "CompQuadForm")
  if (file.exists(target) && !is_shim(target)) {
    fail("`lib` already holds a CompQuadForm that is not the shim, at %s. Name another library.",
         target)
  }
  folder <- tempfile("shim")
  on.exit(unlink(folder, recursive = TRUE))
  write_shim(folder)
  install_from_folder(folder, lib)
  invisible(target)
}

# The field of DESCRIPTION that marks the shim.
shim_field <- "Config/quadtail/shim"

is_shim <- function(folder) {
  file <- file.path(folder, "DESCRIPTION")
  file.exists(file) && identical(as.vector(read.dcf(file, shim_field)), "true")
}

writable_library <- function(lib) {
  if (!is.character(lib) || length(lib) != 1L || is.na(lib) || !nzchar(lib)) {
    fail("`lib` must be the path of one library, not %s.", describe(lib))
  }
  dir.create(lib, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(lib) || file.access(lib, 2L) != 0L) {
    fail("`lib` must be a folder that can be written to; %s is not.", lib)
  }
  normalizePath(lib)
}

write_shim <- function(folder) {
  dir.create(file.path(folder, "R"), recursive = TRUE)
  description <- list(
    Package = "CompQuadForm", Version = "9999.1.4.3", Title = "A Shim that Forwards to 'quadtail'",
    Description = paste("This is not the original CompQuadForm. It forwards davies(), imhof(),",
                        "farebrother() and liu() to the quadtail package."),
    Author = "The quadtail developers",
    # Under devtools::load_all() quadtail has no such field, and R demands an address or this word.
    Maintainer = c(utils::maintainer("quadtail"), "ORPHANED")[1L],
    License = "MIT", Imports = "quadtail"
  )
  description[[shim_field]] <- "true"
  write.dcf(description, file.path(folder, "DESCRIPTION"))
  functions <- c("davies", "imhof", "farebrother", "liu")
  writeLines(sprintf("export(%s)", functions), file.path(folder, "NAMESPACE"))
  # Bound on loading: a copy made now would go stale when quadtail is updated.
  writeLines(c(".onLoad <- function(libname, pkgname) {",
               sprintf('  assign("%1$s", quadtail::%1$s, envir = topenv())', functions), "}"),
             file.path(folder, "R", "forward.R"))
}

install_from_folder <- function(folder, lib) {
  # The installer runs in a new session, which must find this quadtail, and must not run the
  # start-up file of a check that is in progress.
  own_library <- dirname(getNamespaceInfo("quadtail", "path"))
  libraries <- paste(c(own_library, .libPaths()), collapse = .Platform$path.sep)
  arguments <- c("CMD", "INSTALL", "--no-docs", "-l", shQuote(lib), shQuote(folder))
  log <- with_variables(c(R_LIBS = libraries, R_TESTS = ""), suppressWarnings(
    system2(file.path(R.home("bin"), "R"), arguments, stdout = TRUE, stderr = TRUE)
  ))
  if (!is.null(attr(log, "status"))) {
    fail("The shim could not be installed:\n%s", paste(log, collapse = "\n"))
  }
}

# The value of `code` with these environment variables set, for the processes that it starts.
# On Windows, `system2(env = )` works for only a few commands.
with_variables <- function(variables, code) {
  saved <- Sys.getenv(names(variables), unset = NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(saved))
    if (!all(is.na(saved))) do.call(Sys.setenv, as.list(saved[!is.na(saved)]))
  })
  do.call(Sys.setenv, as.list(variables))
  code
}
