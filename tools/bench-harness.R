# What the benchmarks share: their cases, timing, peers and reporting.

# The forms on which single calls are timed, each with the q of its tails near 0.05 and 1e-6.
benchmark_cases <- function() {
  cases <- reference_cases()
  lapply(cases[grep("^(wu|skat|power)_", names(cases))], function(case) {
    list(lambda = case$lambda, q = qquadform(c(0.05, 1e-6), case$lambda, lower.tail = FALSE))
  })
}

# Seconds for one call of each function given. The functions take turns, so that all meet the same
# load, and each figure is the best of `rounds` batches that last about `batch` seconds.
time_calls <- function(..., rounds = 5, batch = 0.02) {
  calls <- lapply(list(...), compiler::cmpfun)
  run <- function(call, times) {
    start <- as.double(Sys.time())
    for (i in seq_len(times)) call()
    (as.double(Sys.time()) - start) / times
  }
  batch_size <- function(call) {
    times <- 1
    while (times * run(call, times) < batch / 2) times <- 2 * times
    times
  }
  suppressWarnings({
    times <- lapply(calls, batch_size)
    do.call(pmin, replicate(rounds, mapply(run, calls, times), simplify = FALSE))
  })
}

geometric_mean <- function(x) exp(mean(log(x)))

# Whether the real package, not our shim, is installed. Says so when it is not.
has_peer <- function(name) {
  found <- nzchar(system.file(package = name)) &&
    !grepl("quadtail", utils::packageDescription(name)$Description)
  if (!found) cat(name, "is not installed, so it is not compared.\n")
  found
}

# The peer for exact p-values, as function(q, lambda): Davies's algorithm at an absolute error of
# 1e-6, from CompQuadForm, or from mgcv where that is absent.
davies_baseline <- function() {
  if (has_peer("CompQuadForm")) {
    cat("Baseline: CompQuadForm::davies(acc = 1e-6, lim = 1e6)\n")
    davies <- CompQuadForm::davies
    return(function(q, lambda) davies(q, lambda, acc = 1e-6, lim = 1e6)$Qq)
  }
  cat("Baseline: mgcv::psum.chisq(tol = 1e-6, nlim = 1e6)\n")
  psum <- mgcv::psum.chisq
  function(q, lambda) psum(q, lambda, tol = 1e-6, nlim = 1e6)
}

# The correlation matrix of Figure 1 of Zhang, Shen and Wu.
decaying_correlation <- function(d) stats::toeplitz(1 / seq_len(d))

# Prints a measured figure beside its target.
report <- function(what, value, at_least = -Inf, at_most = Inf) {
  target <- c(if (at_least > -Inf) paste(">=", at_least), if (at_most < Inf) paste("<=", at_most))
  verdict <- if (value >= at_least && value <= at_most) "met" else "MISSED"
  note <- if (length(target)) sprintf(" (target %s: %s)", toString(target), verdict) else ""
  cat(sprintf("* %s: %s%s\n", what, format(signif(value, 3), big.mark = ","), note))
}
