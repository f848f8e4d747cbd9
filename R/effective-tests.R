#' Effective number of tests
#'
#' How many independent chi-square tests would need the same correction for multiplicity as these
#' correlated ones, by section 5 of Stange, Loginova and Dickhaus (2014).
#'
#' The \eqn{B} blocks are taken to be independent, which is conservative if they are not. Each gets
#' the threshold \eqn{x} at which the product-type approximation of [pmvchisq()] equals
#' \eqn{(1 - \alpha)^{1/B}}{(1 - alpha)^(1/B)}. Its effective number of tests is then
#' `log(1 - alpha) / (B * pchisq(x, df, log.p = TRUE))`. Testing every marker at the level
#' `1 - (1 - alpha)^(1 / total)` keeps the family-wise error rate near or below `alpha`.
#'
#' Only correlations between tested markers at most `order - 1` places apart are used, so a narrow
#' band of the matrix is enough; leave a few places more for monomorphic markers. Blocks are shared
#' among `getOption("quadtail.threads")` threads, and a run can be interrupted.
#'
#' @inheritSection pmvchisq Real correlation matrices
#' @param corr A correlation matrix of markers in map order (\eqn{r}, not \eqn{r^2}), in any form
#'   that [pmvchisq()] takes, or a list of such matrices, each of which is one block.
#' @param df Degrees of freedom of each test: 1 for allelic tests, 2 for genotypic ones.
#' @param alpha The family-wise error rate.
#' @param order The order of the approximation, 2 or 3.
#' @param block_size Markers in each block of a single matrix; the last block may have fewer.
#'   `Inf` makes one block. The blocks of a list are not cut.
#' @param progress Whether to show a progress bar once a run has lasted a second.
#' @param x A result of `effective_tests()`.
#' @param ... For `plot()`, graphical parameters; otherwise ignored.
#'
#' @return A list of class `"effective_tests"` with `total`, the effective number of tests; `df`,
#'   `alpha` and `order`; and `blocks`, a data frame with a row for each block:
#'   * `block`: its number, or its name in the list;
#'   * `first`, `last`: the positions of its first and last markers;
#'   * `size`: how many of its markers are tested;
#'   * `threshold`: its critical value, `NA` if it has no tests;
#'   * `effective`: its effective number of tests.
#'
#'   `plot()` shows each block's number and their mean, without a shorter last block.
#'   `print()` and `plot()` return `x` invisibly.
#' @inherit pmvchisq references
#' @examples
#' ld <- toeplitz(0.9^(0:119))
#' tests <- effective_tests(ld, df = 2, block_size = 20)
#' tests
#' tests$blocks
#'
#' plot(effective_tests(lapply(c(0.5, 0.99, 0.8, 0.95), function(r) toeplitz(r^(0:19))), df = 1))
#' @export
effective_tests <- function(corr, df, alpha = 0.05, order = 3, block_size = 50,
                            progress = interactive()) {
  df <- as_mvchisq_df(df)
  alpha <- as_number(alpha, "alpha")
  if (alpha <= 0 || alpha >= 1) fail("`alpha` must lie between 0 and 1, not %s.", format(alpha))
  order <- as_count(order, "order", least = 2, most = 3)
  block_size <- as_count(min(as_number(block_size, "block_size"), 2^52), "block_size")
  progress <- check_flag(progress, "progress")
  listed <- is.list(corr) && !is.data.frame(corr)
  if (listed && length(corr) == 0L) fail("`corr` must hold at least one block.")
  records <- if (listed) {
    Map(as_correlation, corr, sprintf("corr[[%d]]", seq_along(corr)))
  } else {
    list(as_correlation(corr))
  }
  study <- checked(study_(records, df, order, if (listed) 2^52 else block_size))
  if (all(study$tested == 0)) fail("`corr` has only missing values, so no marker varies.")
  solved <- solve_blocks(study, alpha, progress)
  # A study may have thousands of blocks with the same fault.
  warn_of_notes(list(notes = utils::head(unlist(lapply(records, `[[`, "notes")), 3L)), study)
  blocks <- data.frame(
    block = if (listed && !is.null(names(corr))) names(corr) else seq_along(study$first),
    first = as.integer(study$first), last = as.integer(study$last), size = as.integer(study$tested),
    threshold = solved[1L, ], effective = solved[2L, ]
  )
  structure(list(total = sum(blocks$effective), blocks = blocks, df = df, alpha = alpha,
                 order = order), class = "effective_tests")
}

# A column for each block, with its threshold and effective number. Blocks go to the core a few
# for each thread at a time, so that the bar can move in between.
solve_blocks <- function(study, alpha, progress, patience = 1) {
  count <- length(study$first)
  threads <- thread_count()
  step <- if (progress) max(4 * threads, count %/% 100) else count
  solved <- matrix(NA_real_, 2L, count)
  started <- proc.time()[["elapsed"]]
  bar <- NULL
  on.exit(if (!is.null(bar)) close(bar))
  for (first in seq(1, count, by = step)) {
    last <- min(first + step - 1, count)
    solved[, first:last] <- checked(study_thresholds_(study$pointer, first, last, alpha, threads))
    if (is.null(bar) && last < count && proc.time()[["elapsed"]] - started >= patience) {
      bar <- utils::txtProgressBar(max = count, style = 3, file = stderr())
    }
    if (!is.null(bar)) utils::setTxtProgressBar(bar, last)
  }
  solved
}

#' @rdname effective_tests
#' @export
print.effective_tests <- function(x, ...) {
  number <- function(value) format(value, big.mark = ",", scientific = FALSE, trim = TRUE)
  markers <- sum(x$blocks$size)
  cat(sprintf("Effective number of tests: %s of %s markers (%.1f%%)\n",
              number(round(x$total, 1)), number(markers), 100 * x$total / markers),
      sprintf("Order %.0f, df = %.0f, alpha = %s; %s block(s), with %.1f to %.1f tests each\n",
              x$order, x$df, format(x$alpha), number(nrow(x$blocks)),
              min(x$blocks$effective), max(x$blocks$effective)),
      sprintf("Level for each marker: %.3g\n", -expm1(log1p(-x$alpha) / x$total)), sep = "")
  invisible(x)
}

#' @rdname effective_tests
#' @export
plot.effective_tests <- function(x, ...) {
  effective <- x$blocks$effective
  spans <- x$blocks$last - x$blocks$first
  count <- length(spans)
  # A remainder after equal blocks is not comparable with them.
  if (count > 2L && all(spans[-count] == spans[1L]) && spans[count] < spans[1L]) {
    effective <- effective[-count]
  }
  colours <- c(blue = "#0072B2", vermillion = "#D55E00") # Okabe and Ito's.
  draw <- function(xlab = "Block", ylab = "Effective number of tests", pch = 20,
                   col = colours[["blue"]], ylim = c(0, max(x$blocks$size)), ...) {
    graphics::plot(seq_along(effective), effective, xlab = xlab, ylab = ylab, pch = pch, col = col,
                   ylim = ylim, ...)
  }
  draw(...)
  graphics::abline(h = mean(effective), col = colours[["vermillion"]], lwd = 2, lty = 2)
  invisible(x)
}
