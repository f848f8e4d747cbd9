# The timings of Figure 1 of Zhang, Shen and Wu (2022), in seconds on one thread. Run it on a quiet
# machine, with a single-threaded BLAS.
# Usage: OPENBLAS_NUM_THREADS=1 Rscript inst/scripts/zhang-timings.R [output file]
library(quadtail)
options(quadtail.threads = 1)

p_values <- 50000
davies_sample <- 500

# The best of as many runs as fit into half a second, and of at least one.
seconds <- function(work) {
  times <- numeric()
  while (sum(times) < 0.5) {
    start <- as.double(Sys.time())
    work()
    times <- c(times, as.double(Sys.time()) - start)
  }
  min(times)
}

naive_traces <- function(Sigma) {
  power <- Sigma
  traces <- sum(diag(power))
  for (k in 2:4) {
    power <- power %*% Sigma
    traces[k] <- sum(diag(power))
  }
  traces
}

timings_at <- function(d) {
  Sigma <- correlation_pattern(d, "Poly", 1)
  lambda <- NULL
  moments <- c(
    eigen = seconds(function() lambda <<- eigen(Sigma, TRUE, only.values = TRUE)$values),
    trace = seconds(function() naive_traces(Sigma)),
    lemma = seconds(function() cumulants(quadform(Sigma)))
  )
  q <- rquadform(p_values, lambda)
  tails <- function(method, q, ...) {
    seconds(function() stopifnot(!anyNA(pquadform(q, lambda, FALSE, method = method, ...))))
  }
  # Davies's method warns of tails near its absolute accuracy, which does not matter for a timing.
  davies <- suppressWarnings(tails("davies", q[seq_len(davies_sample)], tol = 1e-6)) *
    p_values / davies_sample
  c(d = d, moments, davies = davies, sapply(c("wood", "ltz", "mr", "exact"), tails, q = q))
}

set.seed(2022)
timings <- t(sapply(c(100, 300, 1000, 2000, 3500, 5000), timings_at))
output <- c(commandArgs(trailingOnly = TRUE), "inst/extdata/zhang_timings.csv")[1]
write.csv(signif(timings, 4), output, row.names = FALSE, quote = FALSE)
