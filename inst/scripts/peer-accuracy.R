# The upper tails that other packages return for one form, for the vignette on accuracy. It needs
# the real CompQuadForm, and mgcv.
# Usage: Rscript inst/scripts/peer-accuracy.R [output file]
lambda <- c(6, 3, 1)
h <- c(2, 2, 2)
q <- seq(20, 560, by = 15)

peers <- list(
  davies = function(q) CompQuadForm::davies(q, lambda, h)$Qq,
  davies_tight = function(q) CompQuadForm::davies(q, lambda, h, acc = 1e-12, lim = 1e8)$Qq,
  imhof = function(q) CompQuadForm::imhof(q, lambda, h)$Qq,
  farebrother = function(q) CompQuadForm::farebrother(q, lambda, h)$Qq,
  liu = function(q) CompQuadForm::liu(q, lambda, h),
  psum_chisq = function(q) mgcv::psum.chisq(q, lambda, h)
)
tails <- suppressWarnings(sapply(peers, function(peer) sprintf("%.17g", sapply(q, peer))))
output <- c(commandArgs(trailingOnly = TRUE), "inst/extdata/peer_accuracy.csv")[1]
write.csv(data.frame(q, tails), output, row.names = FALSE, quote = FALSE)
