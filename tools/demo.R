# SKAT-type tests on HapMap genotypes: which windows differ between the CEU and YRI samples?
library(quadtail)
suppressPackageStartupMessages(library(snpStats))
data(ld.example)

genotypes <- rbind(as(ceph.1mb, "numeric"), as(yri.1mb, "numeric"))
trait <- rep(0:1, c(nrow(ceph.1mb), nrow(yri.1mb)))
# A burden adds up minor alleles.
is_major <- colMeans(genotypes, na.rm = TRUE) > 1
genotypes[, is_major] <- 2 - genotypes[, is_major]
frequency <- colMeans(genotypes, na.rm = TRUE) / 2
polymorphic <- which(frequency > 0 & frequency < 1)
centred <- scale(genotypes, scale = FALSE)
centred[is.na(centred)] <- 0
windows <- split(polymorphic, ceiling(seq_along(polymorphic) / 25))

# With no association the scores are normal with covariance Sigma. SKAT sums their weighted squares.
scores <- lapply(windows, function(markers) drop(crossprod(centred[, markers], trait)))
Sigmas <- lapply(windows, function(markers) {
  mean(trait) * (1 - mean(trait)) * crossprod(centred[, markers])
})
weights <- lapply(windows, function(markers) stats::dbeta(frequency[markers], 0.5, 0.5))
q <- mapply(function(score, weight) sum((weight * score)^2), scores, weights)

skat_by <- function(method) {
  forms <- Map(function(Sigma, weight) quadform(Sigma, weight^2), Sigmas, weights)
  pquadform(q, forms, lower.tail = FALSE, method = method)
}
timed <- function(scan) {
  scan() # The first call also loads and compiles R code.
  start <- Sys.time()
  list(p = scan(), milliseconds = 1000 * as.double(Sys.time() - start, units = "secs"))
}
exact <- timed(function() skat_by("exact"))
mr <- timed(function() skat_by("mr"))
optimal <- timed(function() skato(scores, Sigmas, weights)$p)

cat(sprintf("HapMap chromosome 22: %d CEU against %d YRI, %d markers in %d windows\n\n",
            sum(trait == 0), sum(trait == 1), length(polymorphic), length(windows)))
print(row.names = FALSE, data.frame(
  position = support.ld$Position[vapply(windows, min, 0)], markers = lengths(windows), Q = round(q),
  `SKAT exact` = sprintf("%.3e", exact$p), `SKAT MR` = sprintf("%.3e", mr$p),
  `MR/exact` = round(mr$p / exact$p, 2), `SKAT-O` = sprintf("%.3e", optimal$p), check.names = FALSE
))
cat(sprintf("\nFrom the matrices to all %d p-values: SKAT %.1f ms, MR %.1f ms, SKAT-O %.1f ms\n",
            length(windows), exact$milliseconds, mr$milliseconds, optimal$milliseconds))
