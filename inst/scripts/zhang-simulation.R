# The simulation of Zhang, Shen and Wu (2022) in four of their scenarios: how many of 2e7 Gaussian
# vectors each method rejects. A p-value is below alpha exactly when Q passes the critical value.
# Usage: Rscript inst/scripts/zhang-simulation.R [output file]
library(quadtail)

draws <- 2e7
batch <- 1e4
tests <- expand.grid(alpha = c(0.05, 0.01, 1e-4, 2.5e-6),
                     method = c("exact", "mr", "ltz4", "me", "ltz", "hbe", "wood", "sw"),
                     stringsAsFactors = FALSE)
scenarios <- data.frame(family = c("Equal", "Poly", "Inv-Poly", "Poly"), type = c(1, 3, 2, 3),
                        param = c(0.9, 1, 0.2, 1), d = c(10, 10, 10, 50), mean = c(1, 2, 3, 1))

rejections_in <- function(family, type, param, d, mean) {
  Sigma <- correlation_pattern(d, family, param, type)
  mu <- rep(c(mean > 1, mean == 2), each = d / 2) + 0
  root <- chol(Sigma)
  q <- replicate(draws / batch, colSums((mu + crossprod(root, matrix(rnorm(d * batch), d)))^2))
  rejected <- mapply(tests$alpha, tests$method, FUN = function(alpha, method) {
    sum(q > qquadform(alpha, quadform(Sigma, mu = mu), lower.tail = FALSE, method = method))
  })
  data.frame(family, type, param, d, mean, tests, draws, rejected)
}

set.seed(2022)
counts <- do.call(rbind, .mapply(rejections_in, scenarios, NULL))
output <- c(commandArgs(trailingOnly = TRUE), "inst/extdata/zhang_simulation.csv")[1]
write.csv(counts, output, row.names = FALSE, quote = FALSE)
