# Method "auto" and score_covariance(), with quadform() inside every timing.
level <- 2.5e-6
upper <- function(q, form, ...) pquadform(q, form, lower.tail = FALSE, ...)
roughly <- function(q, form) upper(q, form, method = "auto", tol = 1e-2)
critical <- function(form) qquadform(level, form, lower.tail = FALSE, method = "auto", tol = 0.1)

# A call that takes seconds is timed once; the runs of the benchmark give its median.
once <- function(call) system.time(call)[["elapsed"]]

against_mr <- function(label, Sigma, at_least) {
  q <- critical(quadform(Sigma))
  auto <- function() roughly(q, quadform(Sigma))
  mr <- function() upper(q, quadform(Sigma), method = "mr")
  seconds <- if (nrow(Sigma) > 4000) c(auto = once(auto()), mr = once(mr())) else
    time_calls(auto = auto, mr = mr, rounds = 3)
  print(seconds, digits = 3)
  report(paste0("auto at tol = 1e-2, speed against MR: ", label),
         seconds[["mr"]] / seconds[["auto"]], at_least = at_least)
}
Sigma <- rare_covariance(2500)
against_mr("2,500 rare variants", Sigma, 2.5)
against_mr("real LD of 2,500 markers", real_ld(2500), 2.5)
against_mr("8,000 rare variants", rare_covariance(8000), 6)

# Spectra in which little or nothing stands apart, at 2,400 rows. Each figure is that of the slowest
# of three tails. MR's time does not depend on the tail.
on_flat <- function(label, at_least, Sigma, ...) {
  form <- function() quadform(Sigma, ...)
  q <- qquadform(c(0.05, level, 1e-8), form(), lower.tail = FALSE, method = "auto", tol = 0.1)
  at <- function(k) function() roughly(q[k], form())
  seconds <- time_calls(at(1), at(2), at(3), function() upper(q[1], form(), method = "mr"),
                        rounds = 3, batch = 0)
  report(paste0("auto at tol = 1e-2, least speed against MR from 0.05 to 1e-8: ", label),
         seconds[[4]] / max(seconds[1:3]), at_least = at_least)
}
wishart <- with_seed(1, crossprod(matrix(stats::rnorm(900 * 2400), 900)) / 900)
shuffled <- with_seed(1, sample(2400))
on_flat("Wishart, 900 people", 2, wishart)
on_flat("60 equal blocks", 2, kronecker(diag(60), stats::toeplitz(0.9^(0:39))))
on_flat("8 equal blocks, shuffled", 2,
        kronecker(diag(8), stats::toeplitz(0.9^(0:299)))[shuffled, shuffled])
# With no zeros, the blocks cannot be reduced one by one.
on_flat("60 equal blocks, all slightly correlated", 2,
        kronecker(diag(60), stats::toeplitz(0.9^(0:39))) + 1e-6)
on_flat("a gene with frequencies to 3%", 1.2, rare_covariance(2400, max_frequency = 0.03))
on_flat("AR(1) of 0.9, shuffled", 1.2, stats::toeplitz(0.9^(0:2399))[shuffled, shuffled])
on_flat("Wishart with weights and a mean", 1.2, wishart, -log(shuffled / 2401), sin(1:2400) / 3)
on_flat("Wishart with three spikes", 1.2, wishart + tcrossprod(sin(outer(1:2400, 1:3))) / 200)
on_flat("Wishart with weights of both signs", 1.2, wishart, shuffled / 2400 - 0.3)
on_flat("Wishart as A, beside a diagonal Sigma", 1.2, 0.5 + shuffled / 2400, wishart)
# Beside a dense A, a Sigma of full rank is the slowest.
series <- stats::toeplitz(0.5^(0:2399))[shuffled, shuffled]
on_flat("a dense A beside AR(1) of 0.5", 1.2, series, wishart)
rm(wishart, series)

# What the cheap routes waste where they fall short.
q <- critical(quadform(Sigma))
seconds <- time_calls(auto = function() upper(q, quadform(Sigma), method = "auto", tol = 2e-7),
                      exact = function() upper(q, quadform(Sigma)), rounds = 3)
report("auto at tol = 2e-7, time against exact: 2,500 rare variants",
       seconds[["auto"]] / seconds[["exact"]], at_most = 1.35)

G <- rare_genotypes(4000)
weights <- beta_weights(G)
gene <- function(G, weights) quadform(score_covariance(G), weights^2)
q <- critical(gene(G, weights))
exact <- upper(q, gene(G, weights))
report("auto at tol = 1e-2, relative error: sparse genotypes, 5,000 x 4,000",
       abs(roughly(q, gene(G, weights)) / exact - 1), at_most = 1e-2)
if (has_peer("bigQF")) {
  # Its matrix is the centred genotypes times the weights, over the root of 2.
  peer <- function() bigQF::pQF(q / 2, bigQF::SKAT.matrixfree(G), neig = 100)
  seconds <- time_calls(auto = function() roughly(q, gene(G, weights)), peer = peer, rounds = 3)
  print(seconds, digits = 3)
  report("auto at tol = 1e-2, speed against bigQF::pQF(): sparse genotypes, 5,000 x 4,000",
         seconds[["peer"]] / seconds[["auto"]], at_least = 5)
  report("bigQF::pQF(neig = 100), relative error: sparse genotypes, 5,000 x 4,000",
         abs(peer() / exact - 1))
}

# In a process of its own, whose peak memory includes R, Matrix and the genotypes.
biobank <- function(people) {
  files <- c(tempfile(fileext = ".rds"), tempfile(fileext = ".R"))
  on.exit(unlink(files))
  G <- rare_genotypes(20000, people, max_frequency = 0.004)
  saveRDS(list(G = G, weights = beta_weights(G)), files[1], compress = FALSE)
  writeLines(deparse(bquote({
    options(quadtail.threads = 1)
    loadNamespace("Matrix")
    input <- readRDS(.(files[1]))
    covariates <- cbind(1, matrix(stats::rnorm(nrow(input$G) * 4), ncol = 4))
    gene <- function() {
      quadtail::quadform(quadtail::score_covariance(input$G, covariates), input$weights^2)
    }
    seconds <- system.time({
      quadtail::qquadform(.(level), gene(), FALSE, method = "auto", tol = 1e-2)
    })[["elapsed"]]
    status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
    cat(seconds, c(gsub("\\D", "", grep("VmHWM", status, value = TRUE)), NA)[1])
  })), files[2])
  output <- system2(file.path(R.home("bin"), "Rscript"), files[2], stdout = TRUE)
  figures <- scan(text = output[length(output)], quiet = TRUE)
  c(non_zeros = length(G@x), seconds = figures[1], gigabytes = figures[2] / 1e6)
}
sizes <- vapply(c(quarter = 1e5, whole = 4e5), biobank, numeric(3))
print(sizes, digits = 3)
report("auto on sparse genotypes, 400,000 x 20,000: seconds", sizes["seconds", "whole"])
if (!anyNA(sizes)) {
  report("auto on sparse genotypes, 400,000 x 20,000: peak GB", sizes["gigabytes", "whole"],
         at_most = 1.5)
}
per_entry <- sizes["seconds", ] / sizes["non_zeros", ]
report("auto on sparse genotypes: time for each non-zero, 400,000 against 100,000 people",
       per_entry[["whole"]] / per_entry[["quarter"]], at_most = 1.5)
