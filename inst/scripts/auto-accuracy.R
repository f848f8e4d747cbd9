# Whether the rel_error of methods "auto" and "leading" covers their true error. Run it from the
# root of the sources; it takes some minutes. An argument sets the number of forms.
#
# The margins of the estimate were fitted on seeds up to 600, so these seeds are others.
library(quadtail)
source("tests/testthat/helper-varied-forms.R")
source("tests/testthat/helper-dense-forms.R")
count <- as.integer(c(commandArgs(TRUE), 700)[1])

# Forms with known spectra, at twelve levels from 0.4 to 1e-30.
levels <- 10^-c(0.4, 0.7, 1, 1.5, 2, 3, 4, 6, 8, 12, 20, 30)
known <- do.call(rbind, lapply(400000 + seq_len(count), function(seed) {
  case <- tangled(known_case(seed, rows = 64 * 13:20))
  tol <- sample(c(0.05, 1e-2, 1e-4, 1e-6), 1, prob = c(3, 6, 2, 1))
  lower <- runif(1) < 0.4
  rbind(known_outcome(case, "auto", tol, lower, levels),
        if (seed %% 5 == 0) known_outcome(case, "leading", 1e-10, lower, levels))
}))

# Dense forms with crowded spectra, whose products and traces are in single precision.
on_dense <- function(make_case, count) {
  do.call(rbind, lapply(400000 + seq_len(count), function(seed) {
    case <- make_case(seed)
    known_outcome(case, "auto", sample(c(0.05, 1e-2, 1e-3), 1, prob = c(2, 6, 1)), runif(1) < 0.3,
                  levels)
  }))
}
dense <- on_dense(dense_case, count %/% 2)
two_dense <- on_dense(two_dense_case, count %/% 7)

# Genotypes, LD and dense matrices, against the exact method, whose own error is allowed for.
varied <- do.call(rbind, lapply(400000 + seq_len(count %/% 20), function(seed) {
  varied_outcome(varied_case(seed, rows = 820:920), "auto", sample(c(1e-2, 1e-2, 1e-4), 1))
}))
varied$error <- pmax(varied$error - 1e-9, 0)

summarise <- function(all) {
  cheap <- all[all$status == "ok" & all$method != "exact", ]
  ratio <- cheap$error / pmax(cheap$rel_error, 1e-300)
  c(results = nrow(all), flagged = sum(all$status != "ok"), sketched = nrow(cheap),
    misses = sum(ratio > 1), median_ratio = median(ratio), worst_ratio = max(ratio))
}
auto <- known[known$asked == "auto", ]
for (kind in c("spectrum", "construction", "mean", "lower", "level", "tol")) {
  cat("\nauto, by", kind, "\n")
  print(t(vapply(split(auto, auto[[kind]]), summarise, numeric(6))), digits = 2)
}
figures <- rbind("auto, known spectra" = summarise(auto), "auto, varied forms" = summarise(varied),
                 "auto, dense and crowded" = summarise(dense),
                 "auto, two dense matrices" = summarise(two_dense),
                 "leading, known spectra" = summarise(known[known$asked == "leading", ]))
print(figures, digits = 2)
stopifnot(figures[, "misses"] <= 0.003 * figures[, "sketched"], figures[, "worst_ratio"] <= 10)
