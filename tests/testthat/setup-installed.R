# Fresh processes and workers load the installed package. Under devtools::test() the code being
# tested is not installed, so a copy is, with the compiled library that is already loaded.
local({
  tree <- getNamespaceInfo("quadtail", "path")
  if (file.exists(file.path(tree, "Meta", "package.rds"))) {
    return()
  }
  copy <- tempfile("source")
  dir.create(copy)
  file.copy(file.path(tree, c("DESCRIPTION", "NAMESPACE", "R", "inst")), copy, recursive = TRUE)
  libs <- file.path(copy, "inst", "libs", .Platform$r_arch)
  dir.create(libs, recursive = TRUE)
  file.copy(getLoadedDLLs()[["quadtail"]][["path"]], libs)
  lib <- tempfile("library")
  dir.create(lib)
  install.packages(copy, lib, repos = NULL, type = "source", quiet = TRUE)
  .libPaths(c(lib, .libPaths()))
  options(quadtail.test_library = lib)
})
