# One call of liu(), against CompQuadForm's at equal arguments.
if (has_peer("CompQuadForm")) {
  peer <- CompQuadForm::liu
  cases <- benchmark_cases()
  seconds <- t(vapply(cases, function(case) {
    lambda <- case$lambda
    rowMeans(vapply(case$q, function(q) {
      time_calls(quadtail = function() liu(q, lambda), CompQuadForm = function() peer(q, lambda))
    }, numeric(2)))
  }, numeric(2)))
  ratio <- seconds[, "CompQuadForm"] / seconds[, "quadtail"]
  cat("Microseconds for one call\n")
  print(data.frame(weights = lengths(lapply(cases, `[[`, "lambda")), 1e6 * seconds, ratio),
        digits = 3)
  report("liu(), times the speed of CompQuadForm", geometric_mean(ratio), at_least = 2)
}
