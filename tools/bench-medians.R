# Run by tools/bench: takes the median of each figure over the runs saved in a folder, and puts them
# in a CSV file in place of the rows of the same benchmarks.
source("tools/bench-harness.R")
arguments <- commandArgs(trailingOnly = TRUE)
runs <- do.call(rbind, lapply(list.files(arguments[1], full.names = TRUE), readRDS))
if (is.null(runs)) {
  cat("\nNo figure was reported.\n")
  quit()
}

label <- paste(runs$benchmark, runs$figure)
medians <- judged(do.call(rbind, lapply(split(runs, factor(label, unique(label))), function(rows) {
  values <- rows$value
  data.frame(rows[1, names(rows) != "value"], value = stats::median(values), runs = length(values),
             least = min(values), greatest = max(values))
})))
for (name in unique(medians$benchmark)) {
  cat("\n== Medians of", name, "\n")
  print_figures(medians[medians$benchmark == name, ])
}

measured <- c("value", "least", "greatest")
medians[measured] <- signif(medians[measured], 4)
rows <- medians[c("benchmark", "figure", "value", "target", "met", "runs", "least", "greatest",
                  "machine", "instruction_set", "r_version", "blas", "peers")]
file <- arguments[2]
if (file.exists(file)) {
  earlier <- utils::read.csv(file, colClasses = vapply(rows, class, ""))
  exists_still <- file.exists(file.path("tools", "benchmarks", paste0(earlier$benchmark, ".R")))
  rows <- rbind(earlier[exists_still & !earlier$benchmark %in% rows$benchmark, ], rows)
}
utils::write.csv(rows[order(rows$benchmark, method = "radix"), ], file, row.names = FALSE)
cat("\nWritten to ", file, "\n", sep = "")
