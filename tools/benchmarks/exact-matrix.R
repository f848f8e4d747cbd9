# One exact p-value from a covariance matrix, quadform() included, against eigen() and Davies.
baseline <- davies_baseline()
by_eigen <- function(q, Sigma) baseline(q, eigen(Sigma, TRUE, only.values = TRUE)$values)
exact <- function(q, Sigma) pquadform(q, quadform(Sigma), lower.tail = FALSE)
inputs <- list("rare variants" = rare_covariance, "real LD" = real_ld)
quantiles <- function(Sigma, p) qquadform(p, quadform(Sigma), lower.tail = FALSE)

# Each size at a tail of 0.05 and of 1e-6, alone and as 100 genes in a list.
in_a_list <- function(q, Sigma) {
  pquadform(rep(q, 50), lapply(rep(list(Sigma), 100), quadform), lower.tail = FALSE)
}
small <- expand.grid(rows = c(10, 25, 50, 100, 200), input = names(inputs))
small <- cbind(small, 1e6 * t(mapply(function(rows, input) {
  Sigma <- inputs[[input]](rows)
  q <- quantiles(Sigma, c(0.05, 1e-6))
  rounded <- if (input == "real LD") round(Sigma, 2) else Sigma
  time_calls(
    eigen = function() for (one in q) by_eigen(one, Sigma),
    alone = function() for (one in q) exact(one, Sigma),
    listed = function() in_a_list(q, Sigma),
    eigen_rounded = function() for (one in q) by_eigen(one, rounded),
    rounded = function() for (one in q) exact(one, rounded),
    rounded_listed = function() in_a_list(q, rounded)
  ) / c(2, 2, 100, 2, 2, 100)
}, small$rows, small$input)))
cat("Microseconds a p-value:\n")
print(small, digits = 3, row.names = FALSE)
for (input in names(inputs)) {
  times <- small[small$input == input, ]
  report(sprintf("10 to 200 rows, %s, speed against eigen() and Davies", input),
         geometric_mean(times$eigen / times$alone), at_least = 3)
  report(sprintf("10 to 200 rows, %s, in a list, speed against eigen() and Davies", input),
         geometric_mean(times$eigen / times$listed), at_least = 5)
}
ld <- small[small$input == "real LD", ]
report("10 to 200 rows of LD to two decimals, with its warning, speed against eigen() and Davies",
       geometric_mean(ld$eigen_rounded / ld$rounded))
report("10 to 200 rows of LD to two decimals in a list, speed against eigen() and Davies",
       geometric_mean(ld$eigen_rounded / ld$rounded_listed))
report("a warning that does nothing else, microseconds under suppressWarnings()",
       1e6 * time_calls(function() warning("in doubt", call. = FALSE)))

# Rounding leaves no low rank and no equal columns to save work on.
inputs[["LD to two decimals"]] <- function(rows) round(real_ld(rows), 2)
for (rows in c(500, 1000, 2500, 4000)) for (input in names(inputs)) {
  Sigma <- inputs[[input]](rows)
  q <- suppressWarnings(qquadform(1e-6, quadform(Sigma), lower.tail = FALSE, method = "mr"))
  one_thread <- function() exact(q, Sigma)
  seconds <- time_calls(eigen = function() by_eigen(q, Sigma), exact = one_thread,
                        rounds = if (rows > 2500) 1 else 5)
  what <- sprintf("%s rows, %s", format(rows, big.mark = ","), input)
  report(paste0(what, ", seconds"), seconds[["exact"]])
  report(paste0(what, ", speed against eigen() and Davies"),
         seconds[["eigen"]] / seconds[["exact"]], at_least = if (rows > 1000) 2 else 1.4)
  if (rows > 1000) {
    seconds <- time_calls(one_thread, function() with_threads(2, one_thread()), rounds = 3)
    report(paste0(what, ", two threads against one"), seconds[1] / seconds[2], at_least = 1.5)
  }
}

# The limit: reducing n rows of full rank takes 4 n^3 / 3 operations, and so does this product.
Sigma <- inputs[["LD to two decimals"]](2500)
columns <- Sigma[, seq_len(2 * 2500 / 3)]
seconds <- time_calls(exact = function() exact(5000, Sigma), product = function() Sigma %*% columns)
report("2,500 rows of full rank, time over that of a BLAS product with as many operations",
       seconds[["exact"]] / seconds[["product"]])

B <- diag(800) - tcrossprod(qr.Q(qr(cbind(1, 1:800, sin(1:800)))))
A <- crossprod(diff(B))
seconds <- time_calls(ratio = function() pquadratio(1.8, A, B),
                      eigen = function() by_eigen(0, A - 1.8 * B))
report("Durbin-Watson at n = 800, speed against eigen() and Davies",
       seconds[["eigen"]] / seconds[["ratio"]], at_least = 1)
