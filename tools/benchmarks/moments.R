# From a dense 2000 x 2000 Sigma to an approximate p-value, quadform() included.
Sigma <- decaying_correlation(2000)
q <- 2800
by_method <- function(method, mu = NULL) {
  function() pquadform(q, quadform(Sigma, mu = mu), lower.tail = FALSE, method = method)
}
calls <- list(
  mr = by_method("mr"), crossprod = function() crossprod(Sigma), sw = by_method("sw"),
  mr_of_a = function() pquadform(q, quadform(rep(1, 2000), Sigma), FALSE, method = "mr"),
  leading = by_method("leading"), leading_with_mean = by_method("leading", sin(1:2000) / 2)
)
if (has_peer("Qapprox")) calls$Qapprox <- function() Qapprox::Qapprox(q, Sigma, method = "MR")
seconds <- as.list(do.call(time_calls, calls))
cat("Seconds:\n")
print(unlist(seconds), digits = 3)
if (!is.null(seconds$Qapprox)) {
  report("MR, speed against Qapprox", seconds$Qapprox / seconds$mr, at_least = 2.2)
}
report("MR, time over that of crossprod()", seconds$mr / seconds$crossprod, at_most = 1.15)
report("MR with that matrix as A, time over that with it as Sigma", seconds$mr_of_a / seconds$mr)
report("leading, time over that of MR", seconds$leading / seconds$mr, at_most = 2)
report("leading with a mean, time over that of MR", seconds$leading_with_mean / seconds$mr,
       at_most = 2)
