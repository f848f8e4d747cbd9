# Made in the global environment, so that a worker needs nothing from the tests.
load_test <- local(envir = globalenv(), function(key) {
  if (key == 3) stop("no such gene: 100%")
  if (key == 4) return(list(q = 1, form = NA_real_))
  if (key == 5) return("nonsense")
  list(q = key^2, form = quadtail::quadform(diag(key)))
})

check_scan <- function() {
  got <- with_one_warning(scan_quadforms(1:7, load_test), "3 of 7")
  expect_named(got, c("key", "q", "p", "log_p", "rel_error", "method", "status"))
  expect_identical(got$key, 1:7)
  expect_equal(got$p, replace(pchisq((1:7)^2, 1:7, lower.tail = FALSE), 3:5, NA))
  expect_true(all(mapply(grepl, c("no such gene: 100%", "finite", "must return"), got$status[3:5])))
}

test_that("a scan gives a row for each key, and loses only the bad ones", {
  check_scan()
  expect_identical(nrow(scan_quadforms(character(), load_test)), 0L)
  expect_identical(scan_quadforms(list(1, 2), load_test)$key, list(1, 2))
  expect_error(scan_quadforms(1, "file"), "`load`")
  expect_error(scan_quadforms(1, load_test, screen = 2), "`screen`")
})

test_that("screening keeps the method for small p-values, and for forms that SW cannot take", {
  got <- scan_quadforms(c(1, 2, 6), load_test, method = "MR", screen = 0.05)
  expect_identical(got$method, c("sw", "sw", "mr"))
  indefinite <- scan_quadforms(1, function(key) list(q = 0, form = c(1, -1)), screen = 0.05)
  expect_equal(indefinite[c("p", "method")], data.frame(p = 0.5, method = "exact"))
})

test_that("a scan runs without future or progressr", {
  got <- in_fresh_r(quote({
    utils::assignInNamespace("has_package", function(name) FALSE, "quadtail")
    list(scan_quadforms(1:2, function(key) list(q = 1, form = key))$p, loadedNamespaces())
  }))
  expect_relative(got[[1]], pchisq(1 / 1:2, 1, lower.tail = FALSE), 1e-10)
  expect_false(any(c("future", "progressr") %in% got[[2]]))
})

test_that("a scan runs on real workers, with the caller's variables and progress reports", {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  skip_if_not_installed("progressr")
  previous <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(previous))
  check_scan()

  got <- in_fresh_r(quote({
    future::plan(future::multisession, workers = 2)
    assign("weights", c(1, 1), globalenv())
    load <- local(function(key) list(q = Sys.getpid(), form = chisq_sum(weights)), globalenv())
    updates <- 0
    count <- function(condition) updates <<- updates + (condition$type == "update")
    result <- withCallingHandlers(scan_quadforms(1:10, load), progression = count)
    list(result = result, updates = updates, driver = Sys.getpid())
  }), env = "R_PROGRESSR_ENABLE=true")
  expect_length(setdiff(got$result$q, got$driver), 2)
  expect_relative(got$result$log_p, -got$result$q / 2, 1e-10)
  expect_identical(got$updates, 10)
})

test_that("a lost worker costs its round, and the keys that remain can be resumed", {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  got <- in_fresh_r(quote({
    load <- function(key) list(q = key, form = 1)
    crash <- function(key) if (key == 250) quit("no") else load(key)
    future::plan(future::multisession, workers = 2)
    result <- suppressWarnings(scan_quadforms(1:300, crash))
    lost <- startsWith(result$status, "worker lost")
    future::plan(future::sequential)
    result[lost, ] <- scan_quadforms(result$key[lost], load)
    list(lost = which(lost), log_p = result$log_p)
  }))
  expect_identical(got$lost, 201:300)
  expect_log_close(got$log_p, pchisq(1:300, 1, lower.tail = FALSE, log.p = TRUE))
})

test_that("a scan leaves the kind of generator alone, and copies nothing when it is local", {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  kinds <- in_fresh_r(quote({
    options(future.globals.maxSize = 1e6)
    large <- numeric(1e6)
    scan_quadforms(1:2, function(key) list(q = 1, form = large[key] + 1))
    future::plan(future::multisession, workers = 2)
    scan_quadforms(1:2, local(function(key) list(q = 1, form = 1), globalenv()))
    RNGkind()
  }))
  expect_identical(kinds[1], "Mersenne-Twister")
})
