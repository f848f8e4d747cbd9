# From a dense 2000 x 2000 Sigma to a p-value, quadform() included.
Sigma <- decaying_correlation(2000)
q <- 2800
by_method <- function(method, mu = NULL) {
  function() pquadform(q, quadform(Sigma, mu = mu), lower.tail = FALSE, method = method)
}
baseline <- davies_baseline()
calls <- list(
  mr = by_method("mr"), crossprod = function() crossprod(Sigma), sw = by_method("sw"),
  leading = by_method("leading"), leading_with_mean = by_method("leading", sin(1:2000) / 2),
  exact = by_method("exact"), exact_with_mean = by_method("exact", sin(1:2000) / 2),
  eigen = function() baseline(q, eigen(Sigma, only.values = TRUE)$values),
  eigen_told_symmetric = function() baseline(q, eigen(Sigma, TRUE, only.values = TRUE)$values)
)
if (has_peer("Qapprox")) calls$Qapprox <- function() Qapprox::Qapprox(q, Sigma, method = "MR")
seconds <- as.list(do.call(time_calls, calls))
cat("Seconds:\n")
print(unlist(seconds), digits = 3)
if (!is.null(seconds$Qapprox)) {
  report("MR, speed against Qapprox", seconds$Qapprox / seconds$mr, at_least = 2.2)
}
report("MR, time against crossprod()", seconds$mr / seconds$crossprod, at_most = 1.15)
report("leading, time against MR", seconds$leading / seconds$mr, at_most = 2)
report("leading with a mean, time against MR", seconds$leading_with_mean / seconds$mr, at_most = 2)
report("exact, time against eigen(only.values = TRUE) and the baseline",
       seconds$exact / seconds$eigen, at_most = 1)
report("exact, the same with symmetric = TRUE",
       seconds$exact / seconds$eigen_told_symmetric, at_most = 1)
