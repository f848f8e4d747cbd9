# Sourced by tools/vendor.R: writes inst/AUTHORS from what the crates' own files say.

# Files in which a crate gives notice of others' work, and what they say.
notices <- list(
  "faer/COPYING.EIGEN.MPL2" = paste(
    "faer's divide-and-conquer singular value decomposition is ported from Eigen, under the",
    "Mozilla Public License 2.0. Its source is part of faer's."
  ),
  "faer/COPYING.LAPACK.BSD" = paste(
    "Several of faer's factorisations are ported from LAPACK, under the 3-clause BSD licence.",
    "Copyright The University of Tennessee and The University of Tennessee Research Foundation,",
    "The University of California Berkeley, and The University of Colorado Denver."
  ),
  "faer/COPYING.SUITE_SPARSE.AMD.BSD" = paste(
    "faer's sources hold a port of SuiteSparse's AMD, under the 3-clause BSD licence.",
    "Copyright Timothy A. Davis, Patrick R. Amestoy and Iain S. Duff."
  ),
  "faer/COPYING.SUITE_SPARSE.COLAMD.BSD" = paste(
    "faer's sources hold a port of SuiteSparse's COLAMD, under the 3-clause BSD licence.",
    "Copyright Timothy A. Davis."
  ),
  "libm/LICENSE.txt" = paste(
    "libm derives from musl and CORE-MATH, under the MIT licence and other permissive terms.",
    "Copyright Rich Felker and others, among them Sun Microsystems and Arm Limited."
  ),
  "unicode-ident/LICENSE-UNICODE" = paste(
    "unicode-ident's tables come from data under the Unicode License v3. Copyright Unicode, Inc."
  )
)

legal_files <- function(crate) {
  list.files(dirname(crate$manifest_path), "licen[cs]e|copy(ing|right)|notice", ignore.case = TRUE)
}

credit <- function(crate) {
  authors <- trimws(sub("<.*", "", unlist(crate$authors)))
  if (length(authors) == 0) authors <- paste("the", crate$name, "contributors")
  sprintf("%s %s (%s): %s", crate$name, crate$version, crate$license, toString(authors))
}

# `crates` are packages of `cargo metadata`.
write_authors <- function(crates, file) {
  files <- lapply(crates, function(crate) sprintf("%s/%s", crate$name, legal_files(crate)))
  is_own <- lapply(files, grepl, ignore.case = TRUE, pattern = paste0(
    "/((un)?license(-(mit|apache|zlib))?|copying|copyright)([.](txt|md))?$"
  ))
  unread <- setdiff(unlist(files)[!unlist(is_own)], names(notices))
  if (length(unread) > 0) stop("Describe these notices in tools/authors.R: ", toString(unread))
  has_licence <- vapply(is_own, any, NA)
  if (!all(vapply(crates[!has_licence], `[[`, "", "license") == "MIT")) {
    stop("A crate that ships no licence file is not under the MIT licence. Mend tools/authors.R.")
  }
  shipped <- notices[names(notices) %in% unlist(files)]
  paragraph <- function(...) c(strwrap(paste(...), 96), "")
  credits <- function(chosen) c(sort(vapply(crates[chosen], credit, ""), method = "radix"), "")
  lines <- c(
    paragraph("quadtail is compiled with Rust's standard library (MIT OR Apache-2.0, The Rust",
              "Project Developers) and the crates below, each the copyright of its authors. The",
              "crates' sources are in src/rust/vendor.tar.xz of the source package."),
    paragraph("These have their licence files with their sources:"), credits(has_licence),
    paragraph("These ship no licence file for their own code. Each declares the MIT licence in its",
              'Cargo.toml, and R has the text in file.path(R.home("share"), "licenses", "MIT"):'),
    credits(!has_licence),
    paragraph("Some crates hold the work of others. The file named has the full notice:"),
    unlist(Map(paragraph, paste0(names(shipped), ":"), shipped))
  )
  writeLines(utils::head(lines, -1), file, useBytes = TRUE)
}
