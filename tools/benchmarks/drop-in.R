# One call of davies(), imhof() and farebrother() against CompQuadForm's, at equal arguments.

settings <- list(
  "davies()" = list(call = quote(f(q, lambda)), name = "davies", target = 2),
  "davies(acc = 1e-6, lim = 1e6)" =
    list(call = quote(f(q, lambda, acc = 1e-6, lim = 1e6)), name = "davies", target = 10),
  "imhof()" = list(call = quote(f(q, lambda)), name = "imhof", target = 10),
  "farebrother()" = list(call = quote(f(q, lambda)), name = "farebrother", target = 10)
)
compared <- has_peer("CompQuadForm")

# Microseconds for our call and for the peer's, and the method that answered ours.
time_case <- function(setting, q, lambda) {
  caller <- function(package) {
    values <- list(f = getExportedValue(package, setting$name), q = q, lambda = lambda)
    as.function(list(setting$call), list2env(values))
  }
  ours <- caller("quadtail")
  seconds <- if (compared) {
    peer <- caller("CompQuadForm")
    # The peer's series can take many seconds, and one such call is measure enough.
    once <- system.time(suppressWarnings(peer()), gcFirst = FALSE)[["elapsed"]]
    if (once > 0.2) c(time_calls(ours), once) else time_calls(ours, peer)
  } else {
    c(time_calls(ours), NA)
  }
  data.frame(method = attr(ours(), "method"), ours = 1e6 * seconds[1], peer = 1e6 * seconds[2])
}

cases <- benchmark_cases()
for (label in names(settings)) {
  setting <- settings[[label]]
  times <- do.call(rbind, lapply(names(cases), function(name) {
    rows <- lapply(cases[[name]]$q, time_case, setting = setting, lambda = cases[[name]]$lambda)
    cbind(form = name, tail = c("0.05", "1e-6"), do.call(rbind, rows))
  }))
  times$ratio <- times$peer / times$ours
  cat("\n", label, ", in microseconds\n", sep = "")
  print(format(times, digits = 2, scientific = FALSE), row.names = FALSE)
  report(sprintf("%s, cases of %d that its own algorithm answered", label, nrow(times)),
         sum(times$method == setting$name))
  if (compared) {
    report(paste(label, "speed over CompQuadForm's"), geometric_mean(times$ratio),
           at_least = setting$target)
  }
}

slowest <- 0
for (case in c(reference_cases(), reference_cases("hard_"))) {
  for (f in list(davies, imhof, farebrother)) {
    for (q in case$q) {
      start <- Sys.time()
      f(q, case$lambda, case$df, case$ncp)
      slowest <- max(slowest, as.double(Sys.time() - start, units = "secs"))
    }
  }
}
report("seconds for the slowest call on the reference points", slowest, at_most = 0.1)
