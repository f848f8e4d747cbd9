#' Scan many quadratic forms, on one machine or many
#'
#' Computes the p-value \eqn{P(Q > q)} for each key, such as each gene of a genome. `load` runs
#' where the work runs, so the matrices never pass through the calling process.
#'
#' The work follows the current [future::plan()], so `plan(multisession)`, `plan(cluster)` or a
#' Slurm plan from future.batchtools spreads it with no change of code. Each worker needs quadtail
#' installed, and uses one thread. Without the packages future and future.apply it runs locally.
#' Variables that `load` uses are copied to each worker, up to future's limit of
#' `getOption("future.globals.maxSize")`, so large data is best read from disk inside `load`.
#' Progress is reported through progressr, inside [progressr::with_progress()].
#'
#' @section Failures, and resuming:
#' A key whose `load` fails, or returns a bad form, gets `NA` and the message as its status. One
#' warning counts them.
#'
#' Keys go out in up to 20 rounds, of at least 100 keys for each worker. A worker that is lost (a
#' crash, a killed job, a broken connection) costs the round that it was in, and every later round
#' if the plan cannot replace it. Those keys get `NA` and a status that begins `"worker lost"`; the
#' finished rounds are kept. To resume, set the plan again and scan the keys that remain:
#'
#' ```r
#' lost <- startsWith(result$status, "worker lost")
#' result[lost, ] <- scan_quadforms(result$key[lost], load)
#' ```
#'
#' Nothing is written to disk. To outlive the calling process too, scan a chromosome at a time and
#' save each result.
#'
#' @param keys A vector or list that identifies the tests.
#' @param load A function of one key that returns `list(q = , form = )`: one statistic and one form.
#' @param method The name of a method of [pquadform()].
#' @param screen `NULL`, or a level such as 0.05. The two-moment method `"sw"`, which costs no
#'   matrix product, is then tried first, and `method` is used only where that gives a p-value below
#'   the level or does not apply.
#' @return A data frame with a row for each key, in order: `key`, and the columns that [pquadform()]
#'   gives with `details = TRUE`. The column `method` says which method gave each p-value.
#' @examples
#' load_gene <- function(size) list(q = 3 * size, form = quadform(toeplitz(0.8^(1:size - 1))))
#' scan_quadforms(c(2, 10, 50, 100), load_gene, screen = 0.05)
#' @export
scan_quadforms <- function(keys, load, method = "exact", screen = NULL) {
  if (!(is.atomic(keys) || is.list(keys)) || length(dim(keys)) > 1L) {
    fail("`keys` must be a vector or a list, not %s.", describe(keys))
  }
  if (!is.function(load)) fail("`load` must be a function, not %s.", describe(load))
  method <- as_method(method)
  if (!is.null(screen)) {
    screen <- as_number(screen, "screen")
    if (screen <= 0 || screen > 1) fail("`screen` must be above 0 and at most 1, not %s.", screen)
  }
  rows <- if (length(keys) > 0L) scan_rows(keys, load, method, screen)
  column <- function(name, type) vapply(rows, `[[`, type, name, USE.NAMES = FALSE)
  result <- details_frame(column("q", 0), column("p", 0), column("log_p", 0),
                          column("rel_error", 0), column("method", ""), column("status", ""))
  bad <- which(result$status != "ok")
  if (length(bad) > 0L) warn_problems(length(bad), length(keys), bad[1L], result$status[bad[1L]])
  list2DF(c(list(key = if (is.null(keys)) logical() else unname(keys)), result))
}

has_package <- function(name) requireNamespace(name, quietly = TRUE)

scan_rows <- function(keys, load, method, screen) {
  # A hundred or so reports are enough for any progress bar, and each one costs a message.
  stride <- ceiling(length(keys) / 100)
  report <- if (has_package("progressr")) progressr::progressor(length(keys) %/% stride)
  tasks <- lapply(seq_along(keys), function(k) list(key = keys[[k]], reports = k %% stride == 0))
  if (!has_package("future.apply") || inherits(future::plan(), "sequential")) {
    return(lapply(tasks, task_runner(load, method, screen, report)))
  }
  # With no seed to put back, future.apply would leave its own kind of generator in place.
  if (!exists(".Random.seed", globalenv())) set.seed(NULL)
  workers <- min(future::nbrOfWorkers(), 100)
  run <- task_runner(load, method, screen, report, threads = if (workers > 1) 1)
  round_size <- max(100 * workers, ceiling(length(keys) / 20))
  rounds <- split(tasks, ceiling(seq_along(tasks) / round_size))
  unlist(recursive = FALSE, use.names = FALSE, lapply(rounds, function(round) {
    tryCatch(
      future.apply::future_lapply(round, run, future.seed = TRUE,
                                  future.chunk.size = ceiling(length(round) / workers)),
      FutureError = function(error) {
        rep(list(failed_row(method, paste("worker lost:", conditionMessage(error)))), length(round))
      }
    )
  }))
}

# The function that gives one key's row, as a list. It calls `load` by name, and does not take it
# as an argument, so that future finds the variables and packages that `load` uses.
task_runner <- function(load, method, screen, report, threads = NULL) {
  force(list(load, method, screen, report, threads))
  function(task) {
    if (!is.null(threads)) {
      previous <- options(quadtail.threads = threads)
      on.exit(options(previous))
    }
    row <- tryCatch(scan_test(load(task$key), method, screen),
                    error = function(error) failed_row(method, conditionMessage(error)))
    if (task$reports && !is.null(report)) report()
    row
  }
}

scan_test <- function(test, method, screen) {
  if (!is.list(test) || length(test[["q"]]) != 1L || is.null(test[["form"]])) {
    fail("`load` must return list(q = , form = ) with a single `q`, not %s.", describe(test))
  }
  by_method <- function(method) {
    # The status carries what the warning would say.
    as.list(suppressWarnings(pquadform(test[["q"]], list(test[["form"]]), lower.tail = FALSE,
                                       method = method, details = TRUE)))
  }
  if (!is.null(screen)) {
    screened <- by_method("sw")
    if (screened$status == "ok" && screened$p >= screen) {
      return(screened)
    }
  }
  by_method(method)
}

failed_row <- function(method, status) {
  as.list(details_frame(NA_real_, NA_real_, NA_real_, NA_real_, method, status[1L]))
}
