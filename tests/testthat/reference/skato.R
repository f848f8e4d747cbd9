# Writes skato.csv: SKAT-O p-values of the genes of `numbered_gene()`, by a slow and plain route,
# with eigen() for each statistic and integrate() over the burden. It takes about a minute.
# Usage, from the project's root: Rscript tests/testthat/reference/skato.R
library(quadtail)
source("tests/testthat/helper-skato.R")

plain_skato <- function(Sigma, level, rho = default_rho) {
  spectra <- statistic_weights(Sigma, rho)
  if (length(spectra[[1]]) == 1) {
    return(level)
  }
  critical <- qquadform(level, spectra, lower.tail = FALSE, log.p = TRUE)
  # Given the standardised burden z, the scores have mean `link * z`.
  burden_variance <- sum(Sigma)
  link <- rowSums(Sigma) / sqrt(burden_variance)
  left <- eigen(Sigma - outer(link, link), symmetric = TRUE)
  is_random <- left$values > 1e-14 * sum(diag(Sigma))
  lambda <- left$values[is_random]
  shares <- colSums(left$vectors * link)^2
  slope <- rho * burden_variance + (1 - rho) * sum(shares[!is_random])
  last <- sqrt(min(critical / slope))
  threshold <- function(z) min(((critical - slope * z^2) / (1 - rho))[rho < 1])
  integrand <- function(z) {
    forms <- lapply(z^2, function(square) chisq_sum(lambda, 1, square * shares[is_random] / lambda))
    tails <- pquadform(vapply(z, threshold, 0), forms, lower.tail = FALSE, log.p = TRUE, tol = 1e-8)
    exp(dnorm(z, log = TRUE) + tails - level)
  }
  # The least threshold has a corner wherever two of them cross.
  crossings <- combn(which(rho < 1), 2, function(pair) {
    diff(critical[pair] / (1 - rho[pair])) / diff(slope[pair] / (1 - rho[pair]))
  })
  ends <- sort(c(sqrt(crossings[crossings > 0 & crossings < last^2]), last * 0:6 / 6))
  inside <- vapply(seq_along(ends)[-1], function(k) {
    integrate(integrand, ends[k - 1], ends[k], rel.tol = 1e-9, abs.tol = 1e-11)$value
  }, 0)
  level + log(2 * sum(inside, exp(pnorm(-last, log.p = TRUE) - level)))
}

# Every size of gene meets every level.
levels <- log(c(0.99, 0.9, 0.6, 0.3, 0.05, 1e-3, 1e-5, 2.5e-6, 1e-8, 1e-12, 1e-20, 1e-40, 1e-80,
                1e-130, 1e-190, 1e-250))
rows <- lapply(seq_len(234), function(index) {
  gene <- numbered_gene(index)
  score <- gene$weights * gene$score
  Sigma <- gene$Sigma * outer(gene$weights, gene$weights)
  spectra <- statistic_weights(Sigma, default_rho)
  observed <- (1 - default_rho) * sum(score^2) + default_rho * sum(score)^2
  wanted <- qquadform(levels[index %% length(levels) + 1], spectra, FALSE, log.p = TRUE)
  scale <- signif(sqrt(min(wanted / observed)), 6)
  each <- pquadform(scale^2 * observed, spectra, lower.tail = FALSE, log.p = TRUE)
  data.frame(index, variants = length(score), scale, log_least = min(each), log_skat = each[1],
             log_burden = each[length(each)], log_p = plain_skato(Sigma, min(each)))
})
table <- do.call(rbind, rows)
table[4:7] <- lapply(table[4:7], signif, 13)
write.csv(table, "tests/testthat/reference/skato.csv", row.names = FALSE, quote = FALSE)
