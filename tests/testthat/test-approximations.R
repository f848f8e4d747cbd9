moment_methods <- c("mr", "me", "sw", "hbe", "wood", "ltz", "ltz4", "wu", "lpb4")

test_that("the moment methods agree with CompQuadForm and momentchi2", {
  peers <- read_reference("peer_approximations.csv")
  expect_relative(upper_by_row(peers, "liu"), peers$liu, 1e-8)
  central <- peers[!is.na(peers$sw), ]
  for (method in c("sw", "hbe", "wood")) {
    expect_relative(upper_by_row(central, method), central[[method]], 1e-8)
  }
  # Below four weights momentchi2 returns HBE instead.
  long <- central[central$form %in% c("wu_3", "wu_4"), ]
  expect_relative(upper_by_row(long, "lpb4"), long$lpb4, 1e-5)
})

test_that("lpb4 fits two weights, whose tail has a closed form", {
  q <- c(1, 5, 20, 40)
  p <- pquadform(q, chisq_sum(c(2, 1), df = 2), lower.tail = FALSE, method = "lpb4")
  expect_relative(p, 2 * exp(-q / 4) - exp(-q / 2), 2e-3)
})

test_that("Yu's table is reproduced, with its two wrong columns corrected", {
  yu <- read_extdata("yu_table.csv")
  yu$pearson[yu$form == "Q4"] <- c(0.58709009, 0.17242027, 0.04240689, 0.00961695, 0.00208110)
  last <- yu$form == "Q5"
  yu$saddlepoint[last] <- c(0.55861397, 0.25730314, 0.11951325, 0.05503210, 0.02506892)
  yu$form <- paste0("yu_", tolower(yu$form))
  expect_lt(max(abs(upper_by_row(yu, "pearson") - yu$pearson)), 6e-9)
  expect_lt(max(abs(upper_by_row(yu, "ltz") - yu$ltz)), 6e-9)
  # The printed saddlepoints were solved loosely; the corrected ones were not.
  error <- abs(upper_by_row(yu, "saddlepoint") - yu$saddlepoint)
  expect_lt(max(error[last]), 6e-9)
  expect_lt(max(error), 2e-4)
})

test_that("the saddlepoint follows its textbook formula for either sign and a normal term", {
  set.seed(1)
  for (case in 1:30) {
    lambda <- c(runif(2), -runif(2))
    df <- runif(4, 0.5, 4)
    ncp <- rexp(4) * (case %% 2)
    sigma <- case %% 3
    s <- sample(c(-1, 1), 1) * runif(1, 0.1, 0.49)
    r <- 1 / (1 - 2 * lambda * s)
    q <- sum(lambda * r * (df + ncp * r)) + sigma^2 * s
    cgf <- sum(df * log(r) / 2 + ncp * lambda * s * r) + (sigma * s)^2 / 2
    w <- sign(s) * sqrt(2 * (s * q - cgf))
    v <- s * sqrt(sum(2 * (lambda * r)^2 * (df + 2 * ncp * r)) + sigma^2)
    scale <- 10^runif(1, -200, 200)
    form <- chisq_sum(scale * lambda, df, ncp, scale * sigma)
    expect_log_close(pquadform(scale * q, form, log.p = TRUE, method = "saddlepoint"),
                     pnorm(w + log(v / w) / w, log.p = TRUE))
  }
})

test_that("equal weights give the chi-square, in both tails and past underflow", {
  x <- c(1e-40, 1, 7, 5000)
  for (method in moment_methods) {
    for (form in list(rep(0.3, 3), chisq_sum(0.3, 3), quadform(diag(0.3, 3)))) {
      for (lower in c(TRUE, FALSE)) {
        expect_log_close(pquadform(0.3 * x, form, lower, log.p = TRUE, method = method),
                         pchisq(x, 3, lower.tail = lower, log.p = TRUE))
      }
    }
  }
})

test_that("matrices, weights and negated weights give one answer", {
  Sigma <- toeplitz(0.7^(0:7))
  A <- diag(1:8 / 4)
  mu <- seq(-0.2, 0.2, length.out = 8)
  q <- c(6, 20, 90)
  for (method in c(moment_methods, "saddlepoint")) {
    p <- pquadform(q, as_chisq_sum(quadform(Sigma, A, mu)), lower.tail = FALSE, method = method)
    expect_relative(pquadform(q, quadform(Sigma, A, mu), FALSE, method = method), p, 1e-7)
    expect_relative(pquadform(-q, quadform(Sigma, -A, mu), method = method), p, 1e-7)
    expect_relative(qquadform(p, quadform(Sigma, -A, mu), method = method), -q, 1e-7)
  }
})

test_that("a method says when it does not apply, or is not meant for the form", {
  for (method in moment_methods) {
    expect_warning(result <- pquadform(3, c(2, -1), method = method, details = TRUE), "one sign")
    expect_match(result$status, "one sign")
    expect_identical(is.na(result$p), method %in% c("sw", "wood", "lpb4"))
  }
  expect_warning(p <- pquadform(1, list(c(1, -1), 1), method = "mr"), "no skewness")
  expect_equal(p, c(NA, pchisq(1, 1)))
  expect_warning(pquadform(0.01, chisq_sum(1, df = 0.01), method = "saddlepoint"), "too skewed")
})

test_that("Wood's method takes the nearer limit of the F family where no F fits", {
  # Mean 11 and variance 2.2: the inverse gamma has shape 57 and scale 616.
  expect_relative(pquadform(c(9, 25), c(1, rep(0.01, 1000)), FALSE, method = "wood"),
                  pgamma(616 / c(9, 25), 57), 1e-10)
  expect_identical(pquadform(c(-1, 0, Inf), c(1, rep(0.01, 1000)), method = "wood"), c(0, 0, 1))
  # Mean 6 and variance 22.
  expect_relative(pquadform(15, chisq_sum(1, ncp = 5), method = "wood"),
                  pgamma(15, 36 / 22, 6 / 22), 1e-10)
})
