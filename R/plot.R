#' Plot the tail of a quadratic form
#'
#' Draws the exact tail on a log axis, with any approximations over it, to show where each stops
#' being safe. An approximation below the exact line gives p-values that are too small.
#'
#' @param x A form from [chisq_sum()] or [quadform()].
#' @param methods Names of methods of [pquadform()] to overlay.
#' @param lower.tail Whether to draw the lower tail in place of the upper.
#' @param smallest The exact tail probability at which the plot ends.
#' @param xlim The range of `q`; by default from the median to the quantile of `smallest`.
#' @param ... Passed to [graphics::matplot()].
#' @return Invisibly, a data frame of `q` and each method's tail probability.
#' @examples
#' plot(quadform(toeplitz(1 / (1:100))), methods = c("mr", "ltz", "sw"))
#' @export
plot.quadtail_form <- function(x, methods = NULL, lower.tail = FALSE, smallest = 1e-12,
                               xlim = NULL, ...) {
  methods <- unique(c("exact", vapply(methods, as_method, "", "methods", USE.NAMES = FALSE)))
  weights <- as_chisq_sum(x)
  if (is.null(xlim)) xlim <- tail_range(weights, smallest, lower.tail)
  if (!is.numeric(xlim) || length(xlim) != 2L || !all(is.finite(xlim))) {
    fail("`xlim` must be two finite numbers, not %s.", describe(xlim))
  }
  if (xlim[1L] == xlim[2L]) fail("`x` is a point mass, or `xlim` is empty: nothing to draw.")
  q <- seq(xlim[1L], xlim[2L], length.out = 201L)
  tails <- vapply(methods, function(method) {
    pquadform(q, if (method == "leading") x else weights, lower.tail, method = method)
  }, q)
  # Okabe and Ito's colours without the yellow, which is faint on white.
  style <- utils::modifyList(list(
    type = "l", log = "y", lwd = 2, lty = rep_len(1:6, length(methods)),
    col = rep_len(grDevices::palette.colors()[c(1, 7, 6, 4, 2, 8, 3, 9)], length(methods)),
    xlim = xlim, ylim = c(min(tails[tails[, 1L] > 0, 1L], 0.5), 1),
    xlab = "q", ylab = if (lower.tail) "P(Q <= q)" else "P(Q > q)"
  ), list(...))
  do.call(graphics::matplot, c(list(q, replace(tails, tails <= 0, NA)), style))
  if (length(methods) > 1L) {
    graphics::legend(if (lower.tail) "bottomright" else "topright", legend = methods, bty = "n",
                     col = style$col, lty = style$lty, lwd = style$lwd)
  }
  invisible(data.frame(q = q, tails))
}

# From the median to the quantile of `smallest`.
tail_range <- function(form, smallest, lower.tail) {
  smallest <- as_number(smallest, "smallest")
  if (smallest < 1e-300 || smallest >= 0.5) {
    fail("`smallest` must be from 1e-300 to below 0.5, not %s.", format(smallest))
  }
  range(qquadform(c(0.5, smallest), form, lower.tail))
}
