# The true error of method "auto" on 1,001 varied forms, at six levels from 0.5 to 1e-12 in one tail
# of each. Run it from the root of the sources; it takes some minutes.
library(quadtail)
source("tests/testthat/helper-varied-forms.R")

outcomes <- do.call(rbind, lapply(1:1001, function(seed) {
  case <- varied_case(seed, rows = 820:920)
  do.call(rbind, lapply(c(1e-2, 1e-4, 1e-6), varied_outcome, case = case, method = "auto"))
}))
print(table(outcomes$covariance, outcomes$method))
print(table(outcomes$weights, outcomes$method))

summarise <- function(all) {
  trusted <- all[all$status == "ok", ]
  cheap <- trusted[trusted$method != "exact", ]
  c(results = nrow(all), flagged = nrow(all) - nrow(trusted), cheap = nrow(cheap),
    within_tol = mean(trusted$error <= trusted$tol),
    worst_in_tols = max(trusted$error / trusted$tol),
    cheap_within_estimate = mean(cheap$error <= cheap$rel_error + 1e-9))
}
figures <- vapply(split(outcomes, outcomes$tol), summarise, numeric(6))
print(t(figures), digits = 4)
stopifnot(figures["within_tol", ] >= 0.995, figures["worst_in_tols", ] <= 3)
