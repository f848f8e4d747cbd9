skip_on_cran()

test_that("an interrupt ends each kind of long call, and leaves R usable", {
  skip_on_os("windows") # Which has no kill.
  # Uninterrupted, these would outlast the limit that in_fresh_r() sets.
  got <- in_fresh_r(quote({
    weights <- 1 / sqrt(1:2e6)
    large <- quadform(toeplitz(0.5^(0:3999)))
    calls <- expression(pquadform(3000, rep(list(weights), 1e5)), rquadform(1e5, weights),
                        qquadform(runif(1e4), weights), cumulants(large, 100),
                        pquadform(4000, rep(list(large), 200)))
    outcomes <- sapply(calls, function(call) {
      system(sprintf("(sleep 0.3; kill -INT %d)", Sys.getpid()), wait = FALSE)
      tryCatch(eval(call), interrupt = function(condition) "interrupted")
    })
    list(outcomes, pquadform(2, list(1, 1)))
  }))
  expect_identical(got[[1]], rep("interrupted", 5))
  expect_relative(got[[2]], pchisq(c(2, 2), 1), 1e-10)
})

test_that("a time limit arrives as R's own error", {
  on.exit(setTimeLimit())
  forms <- rep(list(1 / sqrt(1:1e6)), 1e4)
  setTimeLimit(elapsed = 0.2, transient = TRUE)
  expect_error(pquadform(2000, forms), "time limit")
})

test_that("mclapply() works after threads were used in the parent", {
  skip_on_os("windows") # Which cannot fork.
  got <- in_fresh_r(quote({
    options(quadtail.threads = 2)
    forms <- c(as.list(1:500 + 0), list(quadform(toeplitz(0.5^(0:299)))))
    list(pquadform(300, forms), parallel::mclapply(1:2, function(k) pquadform(300, forms)))
  }))
  expect_identical(got[[2]], list(got[[1]], got[[1]]))
})

test_that("a request that cannot be allocated is an error", {
  skip_if_not_installed("Matrix")
  skip_on_os(c("mac", "windows"))
  got <- in_fresh_r(shell = "ulimit -v 3000000", env = "OPENBLAS_NUM_THREADS=1", quote({
    bands <- list(rep(1, 30000), rep(0.4, 30000))
    band <- Matrix::bandSparse(30000, k = 0:1, diagonals = bands, symmetric = TRUE)
    form <- quadform(band, band)
    list(tryCatch(pquadform(1, form), error = conditionMessage),
         tryCatch(rquadform(1e12, 1), error = conditionMessage),
         suppressWarnings(pquadform(1, list(form, 1))))
  }))
  expect_match(unlist(got[1:2]), "cannot allocate")
  expect_equal(got[[3]], c(NA, pchisq(1, 1)))
})

test_that("an interrupt ends a search for eigenvectors, and no thread is left", {
  skip_on_os("windows")
  skip_if_not(dir.exists("/proc/self/task"))
  got <- in_fresh_r(quote({
    # Slightly indefinite, so that the draws need every eigenvector.
    corr <- toeplitz(c(1, 0.501, numeric(1598)))
    draw <- function() suppressWarnings(rmvchisq(1, df = 1, corr = corr))
    seconds <- function(code) sum(system.time(code)[1:2])
    # Linux may list a joined thread a moment longer, with the flag 4 in field 9: it is exiting.
    is_running <- function(task) {
      fields <- tryCatch(scan(file.path(task, "stat"), "", quiet = TRUE), condition = \(gone) NULL)
      length(fields) >= 9 && as.numeric(fields[9]) %/% 4 %% 2 == 0
    }
    count_threads <- function() length(Filter(is_running, Sys.glob("/proc/self/task/*")))
    before <- count_threads()
    whole <- seconds(draw())
    # The signal waits for processor time, so it comes halfway on a busy machine too. Fields 14 and
    # 15 are that time, in hundredths of a second.
    ticks <- sprintf("awk '{ print $14 + $15 }' /proc/%d/stat", Sys.getpid())
    wait <- sprintf("while [ $(%s) -lt $end ]; do sleep 0.02; done", ticks)
    signal <- sprintf("(end=$(($(%s) + %.0f)); %s; kill -INT %d)",
                      ticks, 50 * whole, wait, Sys.getpid())
    part <- seconds({
      system(signal, wait = FALSE)
      outcome <- tryCatch(draw(), interrupt = function(condition) "interrupted")
    })
    left <- count_threads() - before
    options(quadtail.threads = 2)
    after_calls <- replicate(50, {
      pquadform(300, as.list(1:500 + 0))
      count_threads() - before
    })
    list(outcome = outcome, share = part / whole, before = before, left = c(left, after_calls))
  }))
  expect_identical(got$outcome, "interrupted")
  expect_lt(got$share, 0.85)
  expect_gte(got$before, 1)
  expect_identical(unique(got$left), 0L)
})

test_that("wherever memory runs out, the call gives an error or the right value", {
  skip_on_os("windows")
  skip_if_not(file.exists("/proc/self/status") && nzchar(Sys.which("prlimit")))
  got <- in_fresh_r(env = "OPENBLAS_NUM_THREADS=1", quote({
    options(quadtail.threads = 2, warn = -1)
    corr <- toeplitz(c(1, 0.501, numeric(598)))
    signs <- toeplitz(c(0, 1, 0.5, numeric(597)))
    weights <- c(1 / sqrt(1:2e6), -1e-9)
    calls <- expression(
      eigenvectors = pquadform(700, quadform(corr, signs)),
      draws = mean(rmvchisq(20, df = 2, corr = corr)),
      weights = pquadform(2830, weights, method = "mr")
    )
    # Each runs in a child that may grow by so many megabytes, and gives NULL if it aborts.
    limited <- function(call, megabytes) {
      parallel::mccollect(parallel::mcparallel({
        status <- grep("^VmSize", readLines("/proc/self/status"), value = TRUE)
        limit <- 1024 * as.numeric(gsub("\\D", "", status)) + 2^20 * megabytes
        system(sprintf("prlimit --pid %d --as=%.0f", Sys.getpid(), limit))
        set.seed(1)
        tryCatch(eval(call), error = conditionMessage)
      }))[[1]]
    }
    limits <- c(1e4, 0.5, 2, 5, 12, 40, 140)
    lapply(calls, function(call) lapply(limits, limited, call = call))
  }))
  for (outcomes in got) {
    is_value <- vapply(outcomes, is.numeric, NA)
    expect_false(any(vapply(outcomes, is.null, NA)))
    expect_true(is_value[1] && !all(is_value))
    expect_match(unlist(outcomes[!is_value]), "cannot allocate|memory")
    expect_relative(unlist(outcomes[is_value]), rep(outcomes[[1]], sum(is_value)), 1e-9)
  }
})
