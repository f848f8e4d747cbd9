# Run by tools/lint: fails if files of a Rust crate import each other in a circle.
#
# A file imports the file that defines each thing that it names, by `use` or by a path in its code.
# A re-export is followed to the definition, and is itself no import. Declaring a module is none.

rust_tokens <- function(file) {
  text <- paste(readLines(file, encoding = "UTF-8"), collapse = "\n")
  ignored <- c("//[^\n]*", "/[*][\\s\\S]*?[*]/", '\\br(#*)"[\\s\\S]*?"\\1',
               '"(?:[^"\\\\]|\\\\[\\s\\S])*+"', "'(?:[^'\\\\]|\\\\.[^']*)'")
  text <- gsub(paste(ignored, collapse = "|"), " ", text, perl = TRUE)
  regmatches(text, gregexpr("\\w+|::|[.][.]|\\S", text, perl = TRUE))[[1]]
}

# The paths of a `use` tree, each named as it is bound; a glob is named "*".
expand_use <- function(tokens, prefix = character()) {
  open <- match("{", tokens)
  if (is.na(open)) {
    words <- tokens[tokens != "::"]
    alias <- match("as", words)
    path <- c(prefix, if (is.na(alias)) words else words[seq_len(alias - 1)])
    if (length(path) > 1 && path[length(path)] == "self") path <- path[-length(path)]
    name <- if (is.na(alias)) path[length(path)] else words[alias + 1]
    return(stats::setNames(list(path[path != "*"]), name))
  }
  prefix <- c(prefix, grep("::", tokens[seq_len(open - 1)], value = TRUE, invert = TRUE))
  inner <- tokens[-c(seq_len(open), length(tokens))]
  is_comma <- inner == "," & cumsum((inner == "{") - (inner == "}")) == 0
  branches <- unname(split(inner[!is_comma], cumsum(is_comma)[!is_comma]))
  do.call(c, lapply(branches, expand_use, prefix))
}

# Adds to `modules` the one called `name` and those written inside it. Each has its file, the names
# that it binds by `use` and that it defines, and the paths that it refers to.
read_module <- function(tokens, name, file, modules) {
  at <- function(offset) c("", "", tokens, "", "")[seq_along(tokens) + 2 + offset]
  depth <- cumsum((tokens == "{") - (tokens == "}"))
  is_own <- rep(TRUE, length(tokens))
  for (k in which(tokens == "mod" & at(2) == "{")) {
    if (!is_own[k]) next
    inside <- seq(k + 2, k + 1 + match(depth[k], depth[-seq_len(k + 1)]))
    read_module(tokens[inside[-1]], paste0(name, "::", tokens[k + 1]), file, modules)
    is_own[inside] <- FALSE
  }
  bound <- imported <- list()
  for (k in which(tokens == "use" & at(1) != "<" & is_own)) {
    tree <- k + seq_len(match(";", tokens[-seq_len(k)]) - 1)
    paths <- expand_use(tokens[tree])
    bound <- c(bound, paths)
    if (!at(-1)[k] %in% c("pub", ")")) imported <- c(imported, paths)
    is_own[tree] <- FALSE
  }
  is_word <- grepl("^[A-Za-z_]", tokens) & is_own & !at(-1) %in% c(".", "mod")
  continues <- at(-1) == "::" & grepl("^[A-Za-z_]", at(-2))
  named <- unique(unname(split(tokens[is_word], cumsum(is_word & !continues)[is_word])))
  keywords <- c("fn", "struct", "enum", "trait", "type", "const", "static", "union")
  # A function within braces is a method, which no path reaches through the module.
  is_item <- is_own & depth == 0 & (at(-1) %in% keywords | at(-2) == "macro_rules")
  modules[[name]] <- list(file = file, bound = bound, imported = imported, named = named,
                          defined = tokens[is_item])
}

# Where `path` leads from the module `from`: list(module, is_item), or NULL if out of the crate.
resolve <- function(path, from, modules, trail = character()) {
  found <- list(module = from, is_item = FALSE)
  for (name in path) {
    within <- found$module
    found <- look_up(name, within, modules, trail)
    # What another module is asked for and does not import, it defines, if only by a macro.
    if (is.null(found) && within != from && length(trail) == 0) {
      found <- list(module = within, is_item = TRUE)
    }
    if (is.null(found) || found$is_item) break
  }
  found
}

look_up <- function(name, module, modules, trail) {
  child <- paste0(module, "::", name)
  place <- switch(name, crate = "crate", self = module, super = sub("::\\w+$", "", module), child)
  own <- modules[[module]]
  if (!is.null(modules[[place]])) {
    return(list(module = place, is_item = FALSE))
  }
  if (name %in% own$defined) {
    return(list(module = module, is_item = TRUE))
  }
  globs <- lapply(own$bound[names(own$bound) == "*"], c, name)
  for (path in if (!child %in% trail) c(own$bound[names(own$bound) == name], globs)) {
    found <- resolve(path, module, modules, c(trail, child))
    if (!is.null(found)) {
      return(found)
    }
  }
}

# For each file below `folder`, a crate's src/, the files that it imports.
file_imports <- function(folder) {
  modules <- new.env()
  for (file in list.files(folder, "[.]rs$", recursive = TRUE)) {
    name <- gsub("/", "::", sub("(^crate/lib|/mod)?[.]rs$", "", paste0("crate/", file)))
    read_module(rust_tokens(file.path(folder, file)), if (nzchar(name)) name else "crate", file,
                modules)
  }
  imports <- list()
  for (name in ls(modules)) {
    own <- modules[[name]]
    named <- lapply(own$named, resolve, name, modules)
    items <- Filter(function(found) isTRUE(found$is_item), named)
    targets <- Filter(Negate(is.null), c(items, lapply(own$imported, resolve, name, modules)))
    files <- vapply(targets, function(found) modules[[found$module]]$file, "")
    imports[[own$file]] <- setdiff(c(imports[[own$file]], files), own$file)
  }
  imports
}

# The shortest circle through each file that is in one, as text.
import_circles <- function(folder) {
  imports <- file_imports(folder)
  circles <- lapply(names(imports), function(start) {
    routes <- list(start)
    seen <- character()
    while (length(routes) > 0) {
      route <- routes[[1]]
      onward <- setdiff(imports[[route[length(route)]]], seen)
      if (start %in% onward) {
        return(route)
      }
      seen <- c(seen, onward)
      routes <- c(routes[-1], lapply(onward, function(file) c(route, file)))
    }
  })
  circles <- circles[lengths(circles) > 0 & !duplicated(lapply(circles, sort))]
  vapply(circles, function(files) paste(c(files, files[1]), collapse = " -> "), "")
}

# The check must find a circle that is hidden by a re-export, an alias and a path, and no other.
circles_in_example <- function(second) {
  folder <- tempfile()
  dir.create(file.path(folder, "b"), recursive = TRUE)
  files <- list(lib.rs = "mod a; mod b;", "b/mod.rs" = "mod c; mod d; pub use c::g as h;",
                a.rs = "use crate::{b::{self}}; pub fn f() { b::h() }", "b/c.rs" = second,
                "b/d.rs" = "use super::h;")
  for (name in names(files)) writeLines(files[[name]], file.path(folder, name))
  import_circles(folder)
}
stopifnot(
  identical(circles_in_example("pub fn g() { super::super::a::f() }"), "a.rs -> b/c.rs -> a.rs"),
  length(circles_in_example('pub fn g() { "crate::a::f"; } // crate::a::f')) == 0
)

folders <- dirname(Sys.glob(c("src/rust/src/lib.rs", "src/rust/*/src/lib.rs")))
circles <- unlist(lapply(folders, function(folder) {
  sprintf("In %s, files import each other: %s", folder, import_circles(folder))
}))
stopifnot(length(folders) >= 2)
writeLines(circles)
quit(status = length(circles) > 0)
