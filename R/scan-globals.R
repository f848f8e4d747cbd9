# What a worker must be given to run the user's functions.
#
# A function takes its local variables with it, but not its globals. future's own search would
# export both to the worker's global environment, where a local overwrites a global of its name.

# The global variables and attached packages that the functions in a list use, directly or through
# other functions.
needs_of <- function(values) {
  globals <- list()
  packages <- character()
  waiting <- own_functions(values)
  searched <- list()
  while (length(waiting) > 0L) {
    f <- waiting[[1L]]
    waiting <- waiting[-1L]
    if (any(vapply(searched, identical, NA, f))) next
    searched <- c(searched, f)
    used <- globals::globalsOf(f, environment(f), mustExist = FALSE, recursive = FALSE,
                               dotdotdot = "return")
    homes <- attr(used, "where")
    place <- vapply(homes, place_of, "")
    in_package <- grepl("^package:", place)
    packages <- union(packages, sub("^package:", "", place[in_package]))
    exported <- setdiff(names(homes)[!is.na(place) & !in_package], names(globals))
    globals[exported] <- unclass(used)[exported]
    waiting <- c(waiting, own_functions(unclass(used)[names(homes)[!in_package]]))
  }
  list(globals = globals, packages = setdiff(packages, "base"))
}

# An environment's name on the search path, or NA.
place_of <- function(home) {
  search()[Position(function(k) identical(as.environment(k), home), seq_along(search()))]
}

# The functions in a list, at any depth, but for those of packages, which bring what they need.
own_functions <- function(x) {
  if (is.list(x)) {
    return(unlist(lapply(Filter(is.recursive, unclass(x)), own_functions), use.names = FALSE))
  }
  if (typeof(x) == "closure" && !isNamespace(environment(x))) list(x)
}
