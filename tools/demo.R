# SKAT-type tests on HapMap genotypes: which windows differ between the CEU and YRI samples?
library(quadtail)
suppressPackageStartupMessages(library(snpStats))
data(ld.example)

genotypes <- rbind(as(ceph.1mb, "numeric"), as(yri.1mb, "numeric"))
trait <- rep(0:1, c(nrow(ceph.1mb), nrow(yri.1mb)))
frequency <- colMeans(genotypes, na.rm = TRUE) / 2
polymorphic <- which(frequency > 0 & frequency < 1)
centred <- scale(genotypes, scale = FALSE)
centred[is.na(centred)] <- 0
windows <- split(polymorphic, ceiling(seq_along(polymorphic) / 25))

# With no association the scores U are normal with covariance Sigma; the statistic is U'AU.
tests <- lapply(windows, function(markers) {
  scores <- drop(crossprod(centred[, markers], trait))
  weights <- stats::dbeta(frequency[markers], 0.5, 0.5)^2
  list(q = sum(weights * scores^2),
       Sigma = mean(trait) * (1 - mean(trait)) * crossprod(centred[, markers]),
       A = diag(weights, length(markers)))
})
q <- vapply(tests, `[[`, 0, "q")

scan_with <- function(method) {
  start <- Sys.time()
  forms <- lapply(tests, function(test) quadform(test$Sigma, test$A))
  p <- pquadform(q, forms, lower.tail = FALSE, method = method)
  list(p = p, milliseconds = 1000 * as.double(Sys.time() - start, units = "secs"))
}
invisible(lapply(c("exact", "mr"), scan_with)) # The first calls also load and compile R code.
exact <- scan_with("exact")
mr <- scan_with("mr")

cat(sprintf("HapMap chromosome 22: %d CEU against %d YRI, %d markers in %d windows\n\n",
            sum(trait == 0), sum(trait == 1), length(polymorphic), length(windows)))
print(row.names = FALSE, data.frame(
  position = support.ld$Position[vapply(windows, min, 0)], markers = lengths(windows),
  Q = round(q), exact = sprintf("%.3e", exact$p), MR = sprintf("%.3e", mr$p),
  `MR/exact` = round(mr$p / exact$p, 2), check.names = FALSE
))
cat(sprintf("\nFrom the matrices to all %d p-values: exact %.1f ms, MR %.1f ms\n",
            length(windows), exact$milliseconds, mr$milliseconds))
