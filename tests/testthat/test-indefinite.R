upper <- function(q, form, ...) pquadform(q, form, lower.tail = FALSE, ...)
spectrum <- function(x) eigen(x, symmetric = TRUE, only.values = TRUE)$values
set.seed(2)
singular <- cor(matrix(rnorm(400), 10))
rounded <- round(singular, 2)
slightly <- "`Sigma` is slightly indefinite, with an eigenvalue of -[0-9.]+e-3 times the largest"

test_that("a rounded matrix keeps its negative eigenvalues, and says how large they are", {
  weights <- seq(1, 3, length.out = 40)
  kernel <- toeplitz(0.5^(0:39))
  cases <- list(list(NULL, spectrum(rounded)),
                list(weights, spectrum(rounded * tcrossprod(sqrt(weights)))),
                list(kernel, spectrum(chol(kernel) %*% rounded %*% t(chol(kernel)))))
  for (case in cases) for (q in list(250, seq(20, 400, length.out = 30))) {
    got <- with_one_warning(upper(q, quadform(rounded, case[[1]]), details = TRUE), slightly)
    expect_relative(got$p, upper(q, case[[2]]), 1e-9)
    expect_match(got$status, slightly)
  }
  expect_relative(with_one_warning(pquadform(-250, quadform(rounded, -kernel)), slightly),
                  upper(250, cases[[3]][[2]]), 1e-9)
  stated <- sprintf("%.1f", 1e3 * min(spectrum(rounded)) / max(spectrum(rounded)))
  expect_warning(upper(250, quadform(rounded)), stated, fixed = TRUE)
})

test_that("every function gives that one warning", {
  form <- quadform(rounded)
  expect_relative(with_one_warning(as_chisq_sum(form), slightly)$lambda, spectrum(rounded), 1e-9)
  with_one_warning(as_chisq_sum(list(form, 1, form)), "2 of 3")
  with_one_warning(qquadform(c(0.1, 0.5), form), slightly)
  with_one_warning(dquadform(c(10, 50), form), slightly)
  with_one_warning(rquadform(4, list(form, form)), slightly)
  with_one_warning(type1_error(form, c(0.05, 0.01), "saddlepoint"), slightly)
  with_one_warning(upper(100, form, method = "davies", tol = 1e-6), slightly)
  with_one_warning(upper(100, list(form, form, 1:3)), "2 of 3")
  with_one_warning(pquadratio(1.2, diag(1:40 / 20), diag(40), rounded), slightly)
  with_one_warning(pquadratio(1.2, diag(40), rounded), "`B` is slightly indefinite")
})

test_that("a mean, a linear term or an indefinite A stays close to the clean answer", {
  signs <- rep(c(1, 1, -1), length.out = 40)
  others <- list(list(mu = sin(1:40)), list(A = signs), list(linear = cos(1:40)),
                 list(A = toeplitz(0.5^(0:39)), mu = sin(1:40)))
  for (other in others) {
    with_sigma <- function(Sigma) do.call(quadform, c(list(Sigma), other))
    q <- qquadform(1e-5, with_sigma(singular), lower.tail = FALSE)
    expect_relative(with_one_warning(upper(q, with_sigma(rounded)), slightly), 1e-5, 0.03)
    expect_relative(upper(q, with_sigma(round(singular, 9))), 1e-5, 1e-7)
  }
})

test_that("beside an indefinite A, the weights are nearly those of A Sigma", {
  skip_if_not_installed("snpStats")
  ld <- round(ceu_correlation(1:300), 2)
  a <- (-1)^seq_len(nrow(ld)) + 0.3
  weights <- Re(eigen(a * ld, only.values = TRUE)$values)
  q <- qquadform(2.5e-6, weights, lower.tail = FALSE)
  expect_relative(with_one_warning(upper(q, quadform(ld, a)), "indefinite"), 2.5e-6, 0.005)
})

test_that("fine rounding passes in silence, and leaves the support alone", {
  form <- quadform(round(singular, 7))
  expect_identical(c(pquadform(0, form), qquadform(0, form)), c(0, 0))
  for (method in c("exact", "saddlepoint", "davies", "sw", "wood")) {
    expect_relative(upper(60, form, method = method, tol = 1e-6),
                    upper(60, quadform(singular), method = method, tol = 1e-6), 1e-5)
  }
  expect_relative(upper(60, as_chisq_sum(form), method = "sw"), upper(60, form, method = "sw"),
                  1e-9)
  # A method that needs weights of one sign does without the negative ones.
  expect_relative(upper(60, quadform(singular - diag(1e-8, 40)), method = "farebrother"),
                  upper(60, quadform(singular)), 1e-6)
})

test_that("more than rounding is refused, on the scale of the variables concerned", {
  refused <- "`Sigma` must be positive semi-definite"
  band <- singular * (abs(row(singular) - col(singular)) <= 10)
  for (A in list(NULL, 1:40, diag(40) + 0.1, (-1)^(1:40))) {
    expect_error(upper(100, quadform(band, A)), refused)
  }
  expect_error(pquadratio(1, diag(1:40), diag(40), band), refused)
  beside <- diag(c(1e8, 1, 1))
  beside[2, 3] <- beside[3, 2] <- 2
  for (A in list(NULL, c(1e-8, 1, 1), diag(c(1e-8, 1, 1)) + 1e-9)) {
    expect_error(upper(10, quadform(beside, A)), refused)
    expect_error(upper(10, quadform(diag(c(1e8, -1, 1)), A)), "diag(Sigma)", fixed = TRUE)
  }
  # What is left of a constant's variance is noise of either sign.
  expect_relative(upper(4, quadform(matrix(c(1, 1e-16, 1e-16, -1e-15), 2))),
                  pchisq(4, 1, lower.tail = FALSE), 1e-10)
})

test_that("real LD is answered by pairwise deletion and to two decimals, and refused as a band", {
  skip_if_not_installed("snpStats")
  ld <- ceu_correlation(1:200)
  q <- qquadform(2.5e-6, pmax(spectrum(ld), 0), lower.tail = FALSE)
  expect_relative(with_one_warning(upper(q, quadform(round(ld, 2))), "indefinite"), 2.5e-6, 0.01)
  pairwise <- cor(ceu_genotypes(1:200), use = "pairwise")
  expect_relative(with_one_warning(upper(q, quadform(pairwise)), "indefinite"),
                  upper(q, spectrum(pairwise)), 1e-9)
  expect_error(upper(q, quadform(ld * (abs(row(ld) - col(ld)) <= 50))), "`Sigma` must be positive")
  expect_error(upper(q, quadform(ld - diag(nrow(ld)) / 2)), "`Sigma` must be positive")
})
