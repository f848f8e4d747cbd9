# Run by tools/release in a copy of the package: writes src/rust/vendor.tar.xz and inst/AUTHORS.
setwd("src/rust")

run <- function(program, ...) {
  output <- system2(program, c(...), stdout = TRUE)
  if (!is.null(attr(output, "status"))) stop(program, " failed.")
  Encoding(output) <- "UTF-8" # Authors' names, whatever the locale.
  invisible(output)
}

platforms <- c("x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "x86_64-apple-darwin",
               "aarch64-apple-darwin", "x86_64-pc-windows-gnu", "aarch64-pc-windows-gnullvm")
run("cargo", "vendor", "--quiet", "--locked", "--versioned-dirs", "vendor")
tree <- run("cargo", "tree", "--locked", "--edges=normal,build", "--prefix=none",
            paste0("--target=", platforms))
compiled <- sub("^(\\S+) v(\\S+).*", "\\1-\\2", tree)

# Cargo wants a manifest for every crate in the lock file, but sources only for those compiled.
for (crate in list.dirs("vendor", recursive = FALSE)) {
  files <- list.files(crate, all.files = TRUE, no.. = TRUE)
  is_compiled <- basename(crate) %in% compiled
  unused <- if (is_compiled) {
    grepl("^([.]|tests?$|benche?s?$|examples$|docs?$|data$|CHANGE|Cargo[.](lock|toml.orig))", files)
  } else {
    files != "Cargo.toml"
  }
  unlink(file.path(crate, setdiff(files[unused], ".cargo-checksum.json")), recursive = TRUE)
  if (!is_compiled) {
    dir.create(file.path(crate, "src"))
    file.create(file.path(crate, "src", "lib.rs"))
  }
  checksums <- file.path(crate, ".cargo-checksum.json")
  whole <- jsonlite::read_json(checksums)$package
  writeLines(sprintf('{"files":{},"package":"%s"}', whole), checksums)
}
# Cargo reads the path from the folder above this file's own.
dir.create("vendor/.config")
writeLines(c("[source.crates-io]", 'replace-with = "vendored"', "[source.vendored]",
             'directory = "."'), "vendor/.config/source.toml")
run("tar", "-cf", "vendor.tar", "vendor")
run("xz", "-9e", "vendor.tar")
unlink("vendor", recursive = TRUE)

metadata <- run("cargo", "metadata", "--locked", "--format-version=1")
crates <- Filter(function(crate) {
  !is.null(crate$source) && paste0(crate$name, "-", crate$version) %in% compiled
}, jsonlite::parse_json(metadata)$packages)
source("../../tools/authors.R")
write_authors(crates, "../../inst/AUTHORS")
