drop_ins <- names(default_accuracy)

test_that("the guarantee holds on every reference tail, at loose and tight accuracies", {
  for (case in c(reference_cases(), reference_cases("hard_"))) {
    want <- exp(case$log_upper)
    for (name in if (case$sigma > 0) "davies" else drop_ins) {
      for (accuracy in list(NULL, 1e-2, 1e-8)) {
        got <- call_drop_in(name, case, accuracy)
        error <- abs(got$Qq - want)
        # The reference is itself rounded, on the log scale.
        slack <- want * .Machine$double.eps * abs(case$log_upper) + 1e-320
        allowed <- pmin(c(accuracy, default_accuracy[name])[1], 0.01 * want)
        if (name == "imhof") expect_true(all(error <= got$abserr + slack))
        expect_true(all(got$Qq >= 0, got$Qq <= 1, error <= allowed + slack, got$ifault == 0))
      }
    }
  }
})

test_that("farebrother() gives the density, whichever method answers", {
  for (case in Filter(function(case) case$sigma == 0, reference_cases())) {
    known <- which(abs(case$log_density) < 700)
    got <- call_drop_in("farebrother", case, q = case$q[known])
    body <- pmin(case$log_lower, case$log_upper)[known] > log(1e-3)
    error <- abs(log(got$dnsty) - case$log_density[known])
    expect_true(all(error < ifelse(body | attr(got, "method") == "exact", 1e-6, 0.02)))
  }
})

test_that("the results agree with CompQuadForm's, within the two tolerances", {
  peer <- read_reference("peer_classic.csv")
  ours <- function(name, part = "Qq") {
    by_reference_form(peer, function(case, rows) call_drop_in(name, case, q = rows$q)[[part]])
  }
  expect_lt(max(abs(ours("davies") - peer$davies)), 2e-4)
  expect_true(all(abs(ours("imhof") - peer$imhof) < 1e-6 + pmax(1e-6, peer$imhof_error)))
  # Its series stops unconverged at the three largest q of wu_4, and does not apply to davies_7.
  sound <- !is.na(peer$farebrother) & !(peer$form == "wu_4" & peer$q > 20)
  expect_lt(max(abs(ours("farebrother") - peer$farebrother)[sound]), 2e-10)
  expect_lt(max(abs(ours("farebrother", "dnsty") - peer$density)[sound]), 1e-8)
})

test_that("Davies's algorithm takes about as many terms as CompQuadForm's", {
  peer <- read_reference("peer_classic.csv")
  peer <- peer[pmin(peer$davies, 1 - peer$davies) > 0.011, ]
  terms <- by_reference_form(peer, function(case, rows) {
    call_drop_in("davies", case, q = rows$q)$trace[2, ]
  })
  expect_lt(max(abs(log(terms / peer$davies_terms))), log(1.5))
})

test_that("the signatures and the shapes of the results are CompQuadForm's", {
  common <- c("q", "lambda", "h", "delta")
  expect_named(formals(davies), c(common, "sigma", "lim", "acc"))
  expect_named(formals(imhof), c(common, "epsabs", "epsrel", "limit"))
  expect_named(formals(farebrother), c(common, "maxit", "eps", "mode"))
  shapes <- list(davies = list(trace = double(7), ifault = 0L, Qq = 0),
                 imhof = list(Qq = 0, abserr = 0),
                 farebrother = list(dnsty = 0, ifault = 0L, Qq = 0))
  for (name in drop_ins) {
    for (q in list(7, 7L, c(a = 7), matrix(7))) {
      got <- expect_silent(do.call(name, list(q, c(6L, 3L, 1L), c(1L, 1L, 1L), c(0, 0, 0))))
      expect_identical(lapply(got, `*`, 0L), shapes[[name]])
      expect_identical(attr(got, "method"), name)
      expect_lt(abs(got$Qq - 0.506438233471), default_accuracy[name])
    }
    expect_identical(do.call(name, list(numeric(), 1:2))$Qq, numeric())
  }
})

test_that("a vector q gives what single calls give", {
  q <- c(-1, 0, 7, 20, 500, Inf)
  for (f in list(davies, imhof, farebrother)) {
    got <- f(q, c(6, 3, 1))
    expect_identical(got$Qq, vapply(q, function(q) f(q, c(6, 3, 1))$Qq, 0))
    expect_identical(got$Qq[c(1, 2, 6)], c(1, 1, 0))
    expect_identical(attr(got, "method") == "exact", c(TRUE, TRUE, FALSE, FALSE, TRUE, TRUE))
  }
})

test_that("the exact method answers where the algorithm would fault or crawl", {
  lambda <- c(6, 3, 1)
  for (got in list(davies(7, lambda, lim = 5), imhof(7, lambda, limit = 1),
                   farebrother(7, lambda, maxit = 2), farebrother(7, lambda, mode = 3),
                   davies(7, lambda, lim = 1e8, acc = 1e-12), imhof(7, lambda, epsabs = 1e-15),
                   imhof(7, lambda, epsabs = 0), farebrother(7, c(lambda, 1e-11)))) {
    expect_identical(attr(got, "method"), "exact")
    expect_lt(abs(got$Qq - 0.506438233471), 1e-10)
    expect_false(any(got$ifault != 0))
  }
})

test_that("q = 0 with both signs, fractional h, sigma and weights from eigen() are honoured", {
  values <- eigen(tcrossprod(qr.Q(qr(matrix(sin((1:24)^2), 8)))))$values
  for (name in drop_ins) {
    f <- match.fun(name)
    errors <- c(f(0, c(1, -0.5), c(2.5, 7.25))$Qq - pf(1.45, 2.5, 7.25, lower.tail = FALSE),
                f(2, 1, 2.5, 1.5)$Qq - pchisq(2, 2.5, 1.5, lower.tail = FALSE),
                c(f(4, values)$Qq, f(4, values + 0i)$Qq) - pchisq(4, 3, lower.tail = FALSE))
    expect_lt(max(abs(errors)), default_accuracy[name])
  }
  expect_lt(abs(davies(1, 0, sigma = -2)$Qq - pnorm(-0.5)), 1e-4)
})

test_that("loosening the accuracy until there is no fault ends, with the best value throughout", {
  for (name in c("davies", "farebrother")) {
    case <- list(q = 3, lambda = c(2, 1), df = c(2, 2), ncp = c(0, 0), sigma = 0)
    got <- expect_silent(lapply(10^(-20:-12), call_drop_in, name = name, case = case))
    faults <- vapply(got, `[[`, 0L, "ifault")
    expect_identical(faults[c(1:4, 9)], c(1L, 1L, 1L, 1L, 0L))
    errors <- abs(vapply(got, `[[`, 0, "Qq") - 2 * exp(-3 / 4) + exp(-3 / 2))
    expect_true(all(errors < ifelse(faults == 0, 10^(-20:-12), 1e-14)))
  }
  expect_identical(suppressWarnings(davies(NA, 1, acc = Inf))$ifault, 0L)
})

test_that("missing values give NA, a fault and one warning", {
  for (f in list(davies, imhof, farebrother)) {
    expect_length(capture_warnings(got <- f(c(NA, 7, NaN), c(6, 3, 1))), 1)
    expect_identical(is.na(got$Qq), c(TRUE, FALSE, TRUE))
    expect_identical(is.na(attr(got, "method")), c(TRUE, FALSE, TRUE))
    expect_true(all((got$ifault != 0) == c(TRUE, FALSE, TRUE)))
    for (arguments in list(list(1, c(1, NaN)), list(1, NA), list(NA, 1), list(1, 1, NA))) {
      expect_warning(got <- do.call(f, arguments), "NA or NaN")
      expect_identical(got$Qq, NA_real_)
      expect_true(all(got$ifault != 0))
    }
  }
})

test_that("bad input is an error that names the argument", {
  for (f in list(davies, imhof, farebrother)) {
    expect_error(f(1, 1:2, delta = c(1, -1)), "`delta`.*element 2 is -1")
    expect_error(f(NA, c(1, NA), delta = c(1, -1)), "`delta`")
    expect_error(f(1, 1:2, h = c(1, -1)), "`h`")
    expect_error(f(1, 1:2, h = 1), "`h` must have the length")
    expect_error(f(1, 1:2, delta = 0), "`delta` must have the length")
    expect_error(f(1, c(1, Inf)), "`lambda`")
    expect_error(f(1, list(1, 2:3)), "`lambda`.*element 2")
    expect_error(f("1", 1), "`q`")
  }
  expect_error(davies(1, 1, acc = -1), "`acc`")
  expect_error(davies(1, 1, lim = NULL), "`lim`")
  expect_error(imhof(1, 1, epsrel = NA), "`epsrel`")
  expect_error(farebrother(1, 1, mode = "a"), "`mode`")
})

test_that("random forms keep the guarantee, judged by the exact method", {
  set.seed(1)
  for (round in 1:150) {
    n <- sample(c(1:6, 40), 1)
    case <- list(lambda = 10^runif(n, -3, 0) * sample(c(1, 1, 1, -1), n, TRUE) * 10^runif(1, -9, 9),
                 df = sample(c(1, 1, 1, 2, 0.3, 50), n, TRUE), ncp = rexp(n) * (round %% 2),
                 sigma = 0)
    form <- chisq_sum(case$lambda, case$df, case$ncp)
    want <- c(0.99, 0.5, 10^-runif(4, 1, 9))
    case$q <- qquadform(want, form, lower.tail = FALSE)
    errors <- vapply(drop_ins, function(name) abs(call_drop_in(name, case)$Qq - want), want)
    expect_true(all(errors <= outer(0.01 * pmin(want, 1 - want), default_accuracy, pmin)))
  }
})
