# SKAT-O from a null gene's scores and their covariance, against the routine of SKAT that SAIGE
# calls. Each size has a gene of simulated rare variants and one of real common ones.
sizes <- c(10, 25, 50, 100, 200, 500)
rho <- eval(formals(skato)$rho)
covariances <- list(
  rare = function(size) rare_covariance(size, seed = size),
  real = function(size) real_ld(size)
)
null_scores <- function(Sigma, traits) {
  parts <- eigen(Sigma, symmetric = TRUE)
  draws <- with_seed(nrow(Sigma), matrix(stats::rnorm(nrow(Sigma) * traits), ncol = traits))
  parts$vectors %*% (sqrt(pmax(parts$values, 0)) * draws)
}
peer <- if (has_peer("SKAT")) utils::getFromNamespace("Met_SKAT_Get_Pvalue", "SKAT")

# SKAT's time depends on the scores, so each gene has two traits, tested one at a time.
traits <- 2
time_gene <- function(kind, size) {
  Sigma <- covariances[[kind]](size)
  scores <- lapply(asplit(null_scores(Sigma, traits), 2), as.vector)
  calls <- list(skato = function() for (score in scores) skato(score, Sigma))
  if (!is.null(peer)) {
    calls$SKAT <- function() for (score in scores) peer(score, Sigma, rho, "optimal.adj")
  }
  1e3 * do.call(time_calls, c(calls, rounds = 3)) / traits
}
genes <- expand.grid(variants = sizes, kind = names(covariances), stringsAsFactors = FALSE)
genes <- cbind(genes, do.call(rbind, Map(time_gene, genes$kind, genes$variants, USE.NAMES = FALSE)))
if (!is.null(peer)) genes$speed <- genes$SKAT / genes$skato
cat("Milliseconds for a gene:\n")
print(genes, digits = 3, row.names = FALSE)
if (!is.null(peer)) {
  report("skato(), speed against SKAT: geometric mean over genes of 10 to 500 variants",
         geometric_mean(genes$speed), at_least = 50)
  report("skato(), speed against SKAT: the least over those genes", min(genes$speed))
}

Sigma <- rare_covariance(25)
scores <- null_scores(Sigma, 1e5)
report("skato(), microseconds a trait for 100,000 traits of 25 variants",
       10 * time_calls(function() skato(scores, Sigma), rounds = 3))
