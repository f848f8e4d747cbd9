# One call from C, against a call of CompQuadForm's qfc from C at an absolute error of 1e-6.
folder <- tempfile()
dir.create(folder)
file.copy("tools/benchmarks/c-interface.c", file.path(folder, "loops.c"))
Sys.setenv(PKG_CPPFLAGS = paste0("-I", shQuote(system.file("include", package = "quadtail"))))
shared <- file.path(folder, paste0("loops", .Platform$dynlib.ext))
stopifnot(system2(file.path(R.home("bin"), "R"), stdout = FALSE,
                  c("CMD", "SHLIB", "-o", shQuote(c(shared, file.path(folder, "loops.c"))))) == 0)
Sys.unsetenv("PKG_CPPFLAGS")
loops <- dyn.load(shared)

# A function that makes `times` calls from C.
looped <- function(name, times, ...) {
  routine <- getNativeSymbolInfo(paste0("repeat_", name), loops)
  function() .Call(routine, times, ...)
}

qfc <- if (has_peer("CompQuadForm")) {
  loadNamespace("CompQuadForm")
  getNativeSymbolInfo("qfc", "CompQuadForm")$address
}
times <- 20
sums <- do.call(rbind, lapply(benchmark_cases(), function(case) {
  count <- length(case$lambda)
  rowMeans(vapply(case$q, function(q) {
    ours <- looped("sum", times, q, case$lambda)
    if (is.null(qfc)) {
      return(c(time_calls(ours), NA))
    }
    peer <- looped("qfc", 1, q, case$lambda, numeric(count), rep(1L, count), qfc)
    time_calls(ours, peer)
  }, numeric(2))) * 1e6 / c(times, 1)
}))
colnames(sums) <- c("quadtail_sum", "qfc")
cat("Microseconds for one call\n")
print(sums, digits = 3)
report("quadtail_sum() from C, microseconds a call", geometric_mean(sums[, 1]))
if (!is.null(qfc)) {
  report("quadtail_sum() from C, times the speed of qfc at 1e-6",
         geometric_mean(sums[, 2] / sums[, 1]))
}

for (rows in c(10, 50)) {
  Sigma <- as.matrix(rare_covariance(rows))
  q <- qquadform(2.5e-6, quadform(Sigma), lower.tail = FALSE)
  score <- sqrt(diag(Sigma)) * 2 * sin(seq_len(rows))
  calls <- list(looped("matrix", times, q, Sigma), looped("skato", times, score, Sigma))
  stopifnot(abs(calls[[1]]() / 2.5e-6 - 1) < 1e-6, calls[[2]]() > 0)
  seconds <- do.call(time_calls, calls) / times
  report(sprintf("quadtail_matrix() from C at %d rows, microseconds", rows), 1e6 * seconds[1])
  report(sprintf("quadtail_skato() from C at %d rows, microseconds", rows), 1e6 * seconds[2])
}
