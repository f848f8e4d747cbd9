# A table of reference values; reference/README.md gives the origin of each. The benchmarks
# read them too, from the project's root.
read_reference <- function(name) {
  folder <- if (dir.exists("reference")) "reference" else "tests/testthat/reference"
  utils::read.csv(file.path(folder, name))
}

# Every element is within `tolerance` of its expected value, relatively. expect_equal() would
# average over the elements, and compare tiny values absolutely.
expect_relative <- function(actual, expected, tolerance) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lte(max(abs(as.vector(actual) / expected - 1)), tolerance)
}

# Log probabilities agree to `tolerance`, widened in proportion below exp(-100).
expect_log_close <- function(actual, expected, tolerance = 1e-10) {
  testthat::expect_length(actual, length(expected))
  scaled <- abs(as.vector(actual) - expected) / pmax(1, abs(expected) / 100)
  testthat::expect_lte(max(scaled), tolerance)
}

# The reference forms by name, each a list of its terms (`lambda`, `df`, `ncp`, `sigma`) and its
# points (`q`, `log_upper`, ...). `prefix = "hard_"` gives the hard inputs.
reference_cases <- function(prefix = "") {
  terms <- read_reference(paste0(prefix, "forms.csv"))
  points <- read_reference(paste0(prefix, "points.csv"))
  sapply(unique(terms$form), simplify = FALSE, function(name) {
    own <- terms[terms$form == name, ]
    c(list(lambda = own$lambda, df = own$df, ncp = own$ncp, sigma = own$sigma[1]),
      points[points$form == name, -1])
  })
}

reference_form <- function(case) chisq_sum(case$lambda, case$df, case$ncp, case$sigma)

# The upper tail by `method` for each row of a table whose `form` names a reference form.
upper_by_row <- function(table, method) {
  forms <- lapply(reference_cases()[table$form], reference_form)
  unname(pquadform(table$q, forms, lower.tail = FALSE, method = method))
}

read_extdata <- function(name) {
  utils::read.csv(system.file("extdata", name, package = "quadtail", mustWork = TRUE))
}

# The calls of those of these HapMap markers that vary in the CEU sample.
ceu_genotypes <- function(markers) {
  loadNamespace("snpStats")
  example <- new.env()
  utils::data("ld.example", package = "snpStats", envir = example)
  genotypes <- methods::as(example$ceph.1mb, "numeric")[, markers]
  genotypes[, which(apply(genotypes, 2, stats::sd, na.rm = TRUE) > 0)]
}

# Their correlations, with missing genotypes at the mean.
ceu_correlation <- function(markers) {
  genotypes <- scale(ceu_genotypes(markers), scale = FALSE)
  stats::cor(replace(genotypes, is.na(genotypes), 0))
}
