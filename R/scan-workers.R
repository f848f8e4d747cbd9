# Spreading a scan over the workers of future's plan.

scan_on_workers <- function(keys, job) {
  workers <- min(future::nbrOfWorkers(), 100)
  if (workers > 1) job$threads <- 1
  needs <- needs_of(list(job$load, keys))
  seeds <- random_streams(length(keys))
  launch <- function(positions) {
    # The call holds its values, not their names, so no variable of ours reaches the worker.
    call <- as.call(list(scan_share, keys[positions], positions, job, seeds[positions]))
    future::future(call, substitute = FALSE, envir = globalenv(), globals = needs$globals,
                   packages = union(needs$packages, "quadtail"), seed = seeds[[positions[1L]]])
  }
  running <- new.env()
  on.exit(cancel_futures(running$futures))
  rounds <- in_runs(seq_along(keys), max(100 * workers, ceiling(length(keys) / 20)))
  bind_rows(lapply(rounds, function(round) {
    shares <- in_runs(round, ceiling(length(round) / workers))
    tryCatch(
      withCallingHandlers(collect_shares(shares, launch, running), warning = muffle_lost_fork),
      FutureError = function(error) {
        running$futures <- NULL # To cancel is to kill, and the next round needs the other workers.
        job$tests$failed(round, paste("worker lost:", message_of(error)))
      }
    )
  }))
}

# parallel warns of a forked worker that died, which the scan's own warning already counts. The
# message is translated, so it is known by its call.
muffle_lost_fork <- function(warning) {
  if ("mccollect" %in% all.names(conditionCall(warning))) tryInvokeRestart("muffleWarning")
}

in_runs <- function(x, size) {
  lapply(seq(1, length(x), size), function(first) x[first:min(first + size - 1, length(x))])
}

# Seeds of independent L'Ecuyer-CMRG streams, begun from the user's own generator.
random_streams <- function(count) {
  kind <- 10407L # With normals by inversion, and sampling by rejection.
  seed <- c(kind, sample.int(.Machine$integer.max, 6L))
  next_stream <- parallel::nextRNGStream
  seeds <- vector("list", count)
  for (k in seq_len(count)) seeds[[k]] <- seed <- next_stream(seed)
  seeds
}

# Runs on a worker. future reports an interrupted worker as it does a crashed one, so an interrupt
# is caught here, and the result is then NULL.
scan_share <- function(keys, positions, job, seeds) {
  if (!is.null(job$threads)) {
    previous <- options(quadtail.threads = job$threads)
    on.exit(options(previous))
  }
  tryCatch(scan_keys(keys, positions, job, seeds), interrupt = function(condition) NULL)
}

# The rows of a round's shares. `running$futures` holds those not yet collected, to be cancelled if
# the scan ends early.
collect_shares <- function(shares, launch, running) {
  running$futures <- list()
  for (share in shares) running$futures <- c(running$futures, list(launch(share)))
  rows <- list()
  pause <- 0.002
  while (length(running$futures) > 0L) {
    # Asking each in turn relays their progress, and finds an interrupt or a crash at once.
    ready <- vapply(running$futures, future::resolved, NA)
    for (future in running$futures[ready]) {
      share <- future::value(future)
      if (is.null(share)) raise_interrupt()
      rows <- c(rows, list(share))
    }
    running$futures <- running$futures[!ready]
    if (!any(ready)) Sys.sleep(pause)
    pause <- min(1.02 * pause, 0.5) # A long job's scheduler is asked less often.
  }
  bind_rows(rows)
}

# future can cancel from version 1.49 on. Before that, workers finish their share.
cancel_futures <- function(futures) {
  if ("cancel" %in% getNamespaceExports("future")) {
    cancel <- getExportedValue("future", "cancel")
    for (future in futures) try(cancel(future), silent = TRUE)
    # Left uncollected, each would give a warning in the user's next use of the plan.
    for (future in futures) try(suppressWarnings(future::result(future)), silent = TRUE)
  }
}

# What R does at Ctrl-C.
raise_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}
