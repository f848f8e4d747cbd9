# What scan_quadforms() spends on a key beyond loading it and evaluating its form in a list.
keys <- seq_len(20000)
set.seed(1)
tests <- list(
  weights = lapply(keys, function(key) list(q = 20, form = runif(10))),
  matrices = rep_len(lapply(1:50, function(seed) {
    Sigma <- rare_covariance(10, seed = seed)
    list(q = 2 * sum(diag(Sigma)), form = quadform(Sigma))
  }), length(keys))
)

report_bookkeeping <- function(kind, setting, around = identity) {
  loaded <- tests[[kind]]
  load <- function(key) loaded[[key]]
  q <- vapply(loaded, `[[`, 0, "q")
  forms <- lapply(loaded, `[[`, "form")
  seconds <- time_calls(rounds = 9, scan = function() around(scan_quadforms(keys, load)),
                        work = function() {
                          for (key in keys) load(key)
                          pquadform(q, forms, lower.tail = FALSE)
                        })
  report(sprintf("scan_quadforms(), microseconds of bookkeeping a key, for %s%s", kind, setting),
         1e6 * (seconds[["scan"]] - seconds[["work"]]) / length(keys), at_most = 15)
}

for (kind in names(tests)) report_bookkeeping(kind, "")
if (has_peer("future") && has_peer("progressr")) {
  future::plan(future::sequential)
  report_bookkeeping("matrices", ", with future loaded and progress reported", function(scan) {
    progressr::with_progress(scan, handlers = progressr::handler_void(), enable = TRUE)
  })
}
