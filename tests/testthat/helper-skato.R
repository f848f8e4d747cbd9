# Simulated genes for SKAT-O, and routes to its p-value that share nothing with the package's.

default_rho <- eval(formals(quadtail::skato)$rho)

# Genotypes with LD: each variant copies the haplotypes of the one before, with this chance.
linked_genotypes <- function(variants, people, linkage, largest_frequency) {
  draws <- matrix(stats::runif(2 * people * variants), ncol = variants)
  for (j in seq_len(variants)[-1]) {
    copied <- stats::runif(2 * people) < linkage
    draws[copied, j] <- draws[copied, j - 1]
  }
  frequency <- largest_frequency * 10^stats::runif(variants, -1, 0)
  alleles <- draws < rep(frequency, each = 2 * people)
  alleles[seq_len(people), , drop = FALSE] + alleles[-seq_len(people), , drop = FALSE]
}

# Gene number `index` of the recorded ones, with a score of no particular size. They run through
# sizes from 1 to 500, rare and common variants, weak and strong LD, more variants than people,
# weights of three kinds, and effects in one direction or both.
numbered_gene <- function(index) {
  set.seed(index)
  size <- c(1, 2, 3, 4, 6, 10, 15, 25, 40, 70, 120, 250, 500)[index %% 13 + 1]
  people <- c(60, 400)[index %% 2 + 1]
  G <- linked_genotypes(size, people, sample(c(0, 0.6, 0.97), 1), sample(c(0.03, 0.5), 1))
  G[1, colSums(G) == 0] <- 1
  centred <- scale(G, scale = FALSE)
  weights <- list(rep(1, size), stats::dbeta(colMeans(G) / 2, 1, 25), stats::rnorm(size))
  trait <- stats::rnorm(people) + sample(c(0, 0.3, 1), 1) * drop(scale(rowSums(G)))
  list(score = drop(crossprod(centred, trait)), Sigma = crossprod(centred),
       weights = weights[[index %% 3 + 1]])
}

# The matrices of the statistics, as forms in a standard normal vector.
statistic_matrices <- function(Sigma, rho) {
  parts <- eigen(Sigma, symmetric = TRUE)
  kept <- parts$values > 1e-14 * parts$values[1]
  root <- sqrt(parts$values[kept]) * t(parts$vectors[, kept, drop = FALSE])
  lapply(rho, function(r) (1 - r) * tcrossprod(root) + r * tcrossprod(rowSums(root)))
}

statistic_weights <- function(Sigma, rho) {
  lapply(statistic_matrices(Sigma, rho), function(M) {
    values <- eigen(M, symmetric = TRUE, only.values = TRUE)$values
    values[values > 1e-14 * values[1]]
  })
}

# The log of each statistic's own p-value.
each_log_p <- function(score, Sigma, rho = default_rho) {
  observed <- (1 - rho) * sum(score^2) + rho * sum(score)^2
  pquadform(observed, statistic_weights(Sigma, rho), lower.tail = FALSE, log.p = TRUE)
}

# The log of the SKAT-O p-value for a covariance of rank two, from base R alone. Along a direction
# in the plane, the squared length at which a test first rejects is exponential, so each tail is a
# mean over directions. `accepted` gives the log of 1 - p instead, from the lower tails.
polar_skato <- function(score, Sigma, rho = default_rho, accepted = FALSE) {
  matrices <- statistic_matrices(Sigma, rho)
  gains <- function(angles) {
    angle <- (seq_len(angles) - 0.5) * pi / angles
    terms <- cbind(cos(angle)^2, sin(2 * angle), sin(angle)^2)
    lapply(matrices, function(M) abs(drop(terms %*% M[c(1, 2, 4)])))
  }
  log_mean <- function(reach) {
    logs <- stats::pexp(reach / 2, lower.tail = accepted, log.p = TRUE)
    max(logs) + log(mean(exp(logs - max(logs))))
  }
  # One test's mean is of a smooth function and needs few angles. The burden's is a chi-square tail.
  log_tails <- Map(rho, gains(3000), f = function(r, gain) {
    if (r < 1) function(q) log_mean(q / gain)
    else function(q) stats::pchisq(q / sum(Sigma), 1, lower.tail = accepted, log.p = TRUE)
  })
  observed <- (1 - rho) * sum(score^2) + rho * sum(score)^2
  each <- mapply(function(q, log_tail) log_tail(q), observed, log_tails)
  level <- if (accepted) max(each) else min(each)
  reaches <- Map(observed, log_tails, gains(2e5), f = function(q, log_tail, gain) {
    miss <- function(u) log_tail(q * exp(u)) - level
    q * exp(stats::uniroot(miss, c(-0.1, 1), extendInt = "yes", tol = 1e-14)$root) / gain
  })
  log_mean(do.call(pmin, reaches))
}
