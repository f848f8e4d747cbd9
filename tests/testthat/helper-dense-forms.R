# Dense forms with known weights and no zero entries, on which "auto" works in single precision. The
# accuracy study in inst/scripts uses them too.

# `H x` for the Hadamard matrix `H` of Sylvester, whose size is a power of two.
hadamard_times <- function(x) {
  for (pass in seq_len(log2(length(x)))) {
    x <- c(x[c(TRUE, FALSE)] + x[c(FALSE, TRUE)], x[c(TRUE, FALSE)] - x[c(FALSE, TRUE)])
  }
  x
}

# `H diag(x) H / d`, whose entry depends only on the bits in which its row and column differ.
hadamard_turned <- function(x) {
  places <- seq_along(x) - 1L
  entries <- hadamard_times(x) / length(x)
  vapply(places, function(j) entries[bitwXor(places, j) + 1L], x)
}

# Each gives `d` numbers of which few or none stand apart.
crowded_spectra <- list(
  # The law of Marchenko and Pastur is near that of a scaled beta variable.
  Wishart = function(d) {
    ratio <- runif(1, 0.05, 1)
    ends <- (1 + c(-1, 1) * sqrt(ratio))^2
    values <- ends[1] + diff(ends) * stats::rbeta(d, 1.5 - ratio, 1.5)
    values * (runif(1) < 0.4 | runif(d) < ratio)
  },
  autoregressive = function(d) {
    r <- runif(1, 0.2, 0.97)
    1 / (1 - 2 * r * cos(pi * seq_len(d) / (d + 1)) + r^2)
  },
  "equal blocks" = function(d) rep_len(seq_len(sample(8:120, 1))^-runif(1, 0.3, 2), d),
  "slowly falling" = function(d) (seq_len(d) + runif(1, 0, 50))^-runif(1, 0.2, 1),
  "skewed" = function(d) rexp(d)^runif(1, 0.5, 2),
  "spiked" = function(d) {
    count <- sample(c(1, 3, 20, 60), 1)
    c(10^runif(1, 0, 1.5) * runif(count, 0.7, 1), runif(d - count))
  }
)

# As `known_case()`. The dense matrix is Sigma beside no A or a diagonal one, or else it is A.
dense_case <- function(seed, d = 2048) {
  set.seed(seed)
  kinds <- list(spectrum = sample(names(crowded_spectra), 1),
                construction = sample(c("no A", "diagonal A", "both signs", "diagonal Sigma"), 1,
                                      prob = c(4, 3, 1, 1)),
                mean = sample(c("none", "random"), 1, prob = 2:1))
  x <- sample(crowded_spectra[[kinds$spectrum]](d))
  units <- sample(c(-1, 1), d, TRUE) * if (kinds$construction == "no A") 1 else 2^runif(d, -3, 3)
  m <- rnorm(d) * (x > 0) * if (kinds$mean == "none") 0 else 10^runif(1, -1.5, 0)
  mean_of <- function(along) hadamard_times(along) / sqrt(d)
  if (kinds$construction == "diagonal Sigma") {
    x <- x * some_signs(d)
    form <- quadform(diag(units^2), hadamard_turned(x) / tcrossprod(units), mean_of(m) * units)
    return(list(seed = seed, kinds = kinds, form = form, truth = chisq_sum(x, ncp = m^2)))
  }
  A <- if (kinds$construction != "no A") sample(c(1, 1, -1), 1) / units^2
  truth <- chisq_sum(sign(c(A, 1)[1]) * x, ncp = m^2)
  if (kinds$construction == "both signs") {
    # Signs that alternate swap the eigenvectors in pairs, whose weights become +-sqrt(x x').
    A <- A * c(1, -1)
    m <- numeric(d)
    kinds$mean <- "none"
    roots <- sqrt(x[c(TRUE, FALSE)] * x[c(FALSE, TRUE)])
    truth <- chisq_sum(c(roots, -roots))
  }
  form <- quadform(hadamard_turned(x) * tcrossprod(units), A, mean_of(m * sqrt(x)) * units)
  list(seed = seed, kinds = kinds, form = form, truth = truth)
}

# As `known_case()`, with both matrices dense. They share the factors of the weights, and A may undo
# a condition of Sigma of up to 2^30.
two_dense_case <- function(seed, d = 2048) {
  set.seed(seed)
  kinds <- list(spectrum = sample(names(crowded_spectra), 1), construction = "both dense",
                mean = sample(c("none", "random"), 1))
  x <- sample(crowded_spectra[[kinds$spectrum]](d))
  a <- summable(2^runif(d, 0, sample(c(1, 4, 30), 1, prob = 3:1)) * some_signs(d), d)
  variances <- summable(x / abs(a), d)
  units <- sample(c(-1, 1), d, TRUE) * 2^sample(-3:3, d, TRUE)
  m <- rnorm(d) * (variances > 0) * if (kinds$mean == "none") 0 else 10^runif(1, -1.5, 0)
  form <- quadform(hadamard_turned(variances) * tcrossprod(units),
                   hadamard_turned(a) / tcrossprod(units),
                   hadamard_times(m * sqrt(variances / d)) * units, shift = seed)
  truth <- chisq_sum(a * variances, ncp = m^2, shift = seed)
  list(seed = seed, kinds = kinds, form = form, truth = truth)
}

# A case whose pattern fills in, so that "auto" sketches it and has no exact sparse route.
# The entries that link its blocks are far too small to move a weight.
tangled <- function(case) {
  link <- function(M) {
    if (is.null(dim(M)) || Matrix::isDiagonal(M)) return(M)
    d <- nrow(M)
    sizes <- 1e-60 * sqrt(abs(Matrix::diag(M)))
    i <- rep(seq_len(d), 4)
    j <- (i * rep(c(37, 101, 211, 463), each = d) + i %/% 7) %% d + 1
    links <- Matrix::sparseMatrix(i, j, x = sizes[i] * sizes[j], dims = c(d, d))
    linked <- M + links + Matrix::t(links)
    if (is.matrix(M)) as.matrix(linked) else linked
  }
  case$form <- quadform(link(case$Sigma), link(case[["A"]]), case$mu)
  case
}
