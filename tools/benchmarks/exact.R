# One exact p-value a call from R.
baseline <- davies_baseline()
at_defaults <- if (has_peer("CompQuadForm")) CompQuadForm::davies else mgcv::psum.chisq
cases <- benchmark_cases()
timings <- do.call(rbind, lapply(names(cases), function(name) {
  lambda <- cases[[name]]$lambda
  seconds <- sapply(cases[[name]]$q, function(q) {
    time_calls(quadtail = function() pquadform(q, lambda, lower.tail = FALSE),
               baseline = function() baseline(q, lambda),
               at_defaults = function() at_defaults(q, lambda))
  })
  data.frame(form = name, tail = c(0.05, 1e-6), 1e6 * t(seconds))
}))
cat("Microseconds a call:\n")
print(timings, digits = 3, row.names = FALSE)
report("one p-value from weights, speed against Davies",
       geometric_mean(timings$baseline / timings$quadtail), at_least = 20)
report("the same against Davies at its defaults, worst case",
       min(timings$at_defaults / timings$quadtail), at_least = 1)
