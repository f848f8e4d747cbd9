# Building a form. At a large size, the yardstick is one pass over the matrix by base R.
small <- as.matrix(rare_covariance(10))
labels <- paste0("rs", 1:10)
named <- structure(small, dimnames = list(labels, labels))
weights <- stats::setNames(1:10 / 10, labels)
diagonal <- diag(1:10 / 10)
microseconds <- 1e6 * time_calls(
  plain = function() quadform(small),
  named = function() quadform(named, weights, weights),
  diagonal = function() quadform(small, diagonal),
  dense = function() quadform(small, small)
)
print(microseconds, digits = 3)
report("quadform(Sigma) at 10 rows, microseconds", microseconds[["plain"]], at_most = 2)
report("quadform() at 10 rows with A, mu or names, microseconds for the slowest",
       max(microseconds[-1]))

large <- stats::toeplitz(0.9^(0:2499)) + 0.5
seconds <- time_calls(function() quadform(large), function() anyNA(large))
report("quadform(Sigma) at 2,500 rows, milliseconds", 1e3 * seconds[1])
report("quadform(Sigma) at 2,500 rows, time over that of one pass by anyNA()",
       seconds[1] / seconds[2], at_most = 1.5)
