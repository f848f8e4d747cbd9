# Run by tools/bench: sources each benchmark with the harness in scope.
library(quadtail)
options(quadtail.threads = 1, width = 120)
source("tests/testthat/helper-expectations.R")
source("tools/bench-harness.R")

cat(sprintf("%s; instruction set %s; BLAS %s\n", R.version.string,
            quadtail:::instruction_set_(), extSoftVersion()[["BLAS"]]))
chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 0) chosen <- sub("[.]R$", "", list.files("tools/benchmarks"))
for (name in chosen) {
  cat("\n==", name, "\n")
  source(file.path("tools", "benchmarks", paste0(name, ".R")), local = new.env())
}
