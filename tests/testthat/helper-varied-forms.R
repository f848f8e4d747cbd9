# Seeded forms of many kinds, large enough for method "auto" to try its cheap routes. The accuracy
# study in inst/scripts uses them too.

# Sparse genotypes in which a variant often arose on the carriers of the one before.
varied_genotypes <- function(people, variants) {
  copies <- sample.int(sample(c(20, 100, 300), 1), variants, TRUE)
  copies <- ceiling(copies * runif(variants)^sample(c(1, 4), 1))
  linked <- runif(variants) < runif(1, 0, 0.9)
  carriers <- vector("list", variants)
  for (j in seq_len(variants)) {
    shared <- if (j > 1 && linked[j]) utils::head(carriers[[j - 1]], copies[j])
    carriers[[j]] <- c(shared, sample.int(people, copies[j] - length(shared), TRUE))
  }
  Matrix::sparseMatrix(unlist(carriers), rep(seq_len(variants), copies), x = 1,
                       dims = c(people, variants))
}

# Each gives a covariance matrix of about `d` rows.
varied_covariances <- list(
  "rare variants" = function(d) {
    people <- round(d * runif(1, 1, 3))
    score_covariance(varied_genotypes(people, d), cbind(1, rnorm(people)), runif(people, 0.1, 0.25))
  },
  "rare variants, formed" = function(d) as.matrix(score_covariance(varied_genotypes(2 * d, d))),
  "LD of low rank" = function(d) {
    founders <- matrix(rnorm(sample(c(10, 60, 150), 1) * d), ncol = d)
    memory <- 1 - 10^runif(1, -2.5, -0.5)
    tcrossprod(stats::filter(t(founders), memory, "recursive")) / nrow(founders) * (1 - memory^2)
  },
  "decaying correlation" = function(d) {
    lags <- seq_len(d) - 1
    stats::toeplitz(if (runif(1) < 0.5) runif(1, 0.3, 0.99)^lags else (1 + lags)^-runif(1, 0.3, 2))
  },
  "flat spectrum" = function(d) {
    score_covariance(Matrix::rsparsematrix(d * sample(c(1, 2, 6), 1), d, nnz = 20 * d))
  },
  "flat, with spikes" = function(d) {
    count <- sample(c(1, 3, 30), 1)
    spikes <- matrix(rnorm(d * count), d) * sqrt(10^runif(1, -0.5, 2) / d)
    stats::toeplitz(c(1, runif(1, 0, 0.45), numeric(d - 2))) + tcrossprod(spikes)
  },
  "equal blocks" = function(d) {
    size <- round(d / sample(c(10, 17, 20, 40, 100), 1))
    block <- switch(sample(3, 1), stats::toeplitz(1 / seq_len(size)),
                    stats::toeplitz(0.9^(seq_len(size) - 1)), diag(0.4, size) + 0.6)
    Matrix::bdiag(rep(list(block), d %/% size))
  }
)

# Each gives an `A` of `d` rows.
varied_weights <- list(
  identity = function(d) NULL,
  diagonal = function(d) rexp(d)^runif(1, 0.2, 2),
  negative = function(d) -runif(d),
  "both signs" = function(d) rnorm(d, runif(1)),
  banded = function(d) {
    Matrix::bandSparse(d, k = 0:1, symmetric = TRUE,
                       diagonals = list(rep(runif(1, 0, 2), d), rep(runif(1, -1, 1), d)))
  },
  dense = function(d) diag(d) + tcrossprod(rnorm(d)) * runif(1, -5, 5) / d
)

# Form number `seed`, its kind, a tail, and the exact quantiles of `levels` in that tail.
varied_case <- function(seed, rows = 900:1100) {
  set.seed(seed)
  covariance <- names(varied_covariances)[seed %% length(varied_covariances) + 1]
  weights <- sample(names(varied_weights), 1, prob = c(8, 6, 1, 3, 2, 1))
  Sigma <- varied_covariances[[covariance]](sample(rows, 1))
  d <- nrow(Sigma)
  mu <- if (runif(1) < 0.35) (rnorm(d) + rbinom(1, 1, 0.5)) * 10^runif(1, -1.5, 0)
  linear <- if (runif(1) < 0.15) rnorm(d) * 10^runif(1, -1, 1)
  form <- quadform(Sigma, varied_weights[[weights]](d), mu, linear, if (runif(1) < 0.2) 50 else 0)
  lower <- runif(1) < if (weights == "negative") 0.7 else 0.3
  levels <- c(0.5, 10^-(c(1, 3, 5, 8) + runif(4)), 1e-12)
  list(form = form, covariance = covariance, weights = weights, lower = lower, levels = levels,
       q = suppressWarnings(qquadform(levels, form, lower.tail = lower)))
}

# The details of `method` at each level of a case, with the true relative error.
varied_outcome <- function(case, method, tol) {
  details <- suppressWarnings(pquadform(case$q, case$form, case$lower, method = method, tol = tol,
                                        details = TRUE))
  cbind(details, case[c("covariance", "weights", "lower")], tol,
        error = abs(details$p / case$levels - 1))
}
