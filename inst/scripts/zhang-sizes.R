# The true type I error over the nominal level, for eight methods in the 432 scenarios of Zhang,
# Shen and Wu (2022).
# Usage: Rscript inst/scripts/zhang-sizes.R [output file]
library(quadtail)

methods <- c("exact", "mr", "ltz4", "me", "ltz", "hbe", "wood", "sw")
alpha <- c(0.05, 0.01, 1e-4, 2.5e-6)
scenarios <- expand.grid(mean = 1:3, d = c(10, 50, 100, 500), strength = 1:3, type = 1:3,
                         family = c("Equal", "Poly", "Inv-Equal", "Inv-Poly"),
                         stringsAsFactors = FALSE)

sizes_in <- function(mean, d, strength, type, family) {
  param <- if (endsWith(family, "Equal")) c(0.9, 0.5, 0.1)[strength] else c(0.2, 1, 3)[strength]
  mu <- rep(c(mean > 1, mean == 2), each = d / 2) + 0
  form <- as_chisq_sum(quadform(correlation_pattern(d, family, param, type), mu = mu))
  k <- cumulants(form)
  ratios <- sapply(methods, type1_error, form = form, alpha = alpha) / alpha
  data.frame(family, type, param, d, mean, alpha, ltz_matched = 1.5 * k[[3]]^2 > k[[2]] * k[[4]],
             signif(ratios, 5))
}

sizes <- do.call(rbind, .mapply(sizes_in, scenarios, NULL))
output <- c(commandArgs(trailingOnly = TRUE), "inst/extdata/zhang_sizes.csv")[1]
write.csv(sizes, output, row.names = FALSE, quote = FALSE)
