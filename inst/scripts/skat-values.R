# What the package SKAT returns, for the vignette on gene-based tests. It needs SKAT and snpStats,
# and takes about a minute. The files in inst/extdata are from SKAT 2.2.5.
# Usage: Rscript inst/scripts/skat-values.R [output folder]
library(quadtail)
library(snpStats)
folder <- c(commandArgs(trailingOnly = TRUE), "inst/extdata")[1]
save_table <- function(table, name) {
  is_number <- vapply(table, is.double, NA)
  table[is_number] <- lapply(table[is_number], signif, 8)
  write.csv(table, file.path(folder, name), row.names = FALSE, quote = FALSE)
}
from_scores <- getFromNamespace("Met_SKAT_Get_Pvalue", "SKAT")
rho <- eval(formals(skato)$rho)

minor_allele_counts <- function(counts) {
  apply(counts, 2, function(count) {
    count[is.na(count)] <- mean(count, na.rm = TRUE)
    if (mean(count) > 1) 2 - count else count
  })
}
data(ld.example)
genotypes <- minor_allele_counts(rbind(as(ceph.1mb, "numeric"), as(yri.1mb, "numeric")))

# The vignette's example, by each call that it replaces.
population <- rep(c("CEU", "YRI"), each = 90)
G <- genotypes[, 181:210]
weights <- dbeta(colMeans(G) / 2, 1, 25)
set.seed(1)
y <- 0.4 * (population == "YRI") + 0.3 * rowSums(G[, order(-weights)[1:4]]) + rnorm(180)
case <- as.numeric(y > median(y))
linear <- SKAT::SKAT_Null_Model(y ~ population, out_type = "C")
logistic <- SKAT::SKAT_Null_Model(case ~ population, out_type = "D", Adjustment = FALSE)
fit <- lm(y ~ population)
Score <- weights * drop(crossprod(G, residuals(fit))) / sigma(fit)
Phi <- crossprod(qr.resid(fit$qr, G)) * tcrossprod(weights)
results <- list(
  skat = SKAT::SKAT(G, linear),
  burden = SKAT::SKAT(G, linear, r.corr = 1),
  skato = SKAT::SKAT(G, linear, method = "SKATO"),
  binary_skat = SKAT::SKAT(G, logistic),
  binary_skato = SKAT::SKAT(G, logistic, method = "SKATO"),
  scores_skat = from_scores(Score, Phi, 0, "davies"),
  scores_skato = from_scores(Score, Phi, rho, "optimal.adj")
)
save_table(data.frame(call = names(results), p = vapply(results, `[[`, 0, "p.value")),
           "skat_calls.csv")

# SKAT-O in the tail. Each gene gets a trait with effects of one sign or of both, and its scores
# are scaled until the exact p-value is each of the levels.
data(for.exercise)
frequency <- col.summary(snps.10)$MAF
uncommon <- as(snps.10[, which(frequency > 0 & frequency < 0.05)[1:600]], "numeric")
sources <- list(common = genotypes, uncommon = minor_allele_counts(uncommon))
levels <- c(1e-2, 1e-4, 1e-5, 2.5e-6, 1e-7, 1e-8, 1e-10, 1e-12, 1e-14, 1e-17, 1e-20)
one_gene <- function(gene) {
  set.seed(gene)
  kind <- names(sources)[gene %% 2 + 1]
  G <- sources[[kind]][, sample(500, 1) + seq_len(sample(10:60, 1))]
  weighted <- scale(G, scale = FALSE) %*% diag(dbeta(colMeans(G) / 2, 1, 25))
  effects <- rbinom(ncol(G), 1, 0.4) * if (gene %% 4 < 2) 1 else sample(c(-1, 1), ncol(G), TRUE)
  signal <- drop(weighted %*% effects)
  Score <- drop(crossprod(weighted, 6 * signal / sqrt(sum(signal^2)) + rnorm(nrow(G))))
  Phi <- crossprod(weighted)
  skat <- vapply(levels, function(level) {
    miss <- function(u) skato(exp(u) * Score, Phi)$log_p - log(level)
    scale <- exp(uniroot(miss, c(-1, 1), extendInt = "downX", tol = 1e-10)$root)
    from_scores(scale * Score, Phi, rho, "optimal.adj")$p.value
  }, 0)
  data.frame(gene, kind, variants = ncol(G), exact = levels, skat)
}
save_table(do.call(rbind, lapply(1:24, one_gene)), "skat_tails.csv")
