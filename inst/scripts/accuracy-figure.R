# The figure of the README and of the vignette on accuracy. Run as a script, it writes the README's:
#   Rscript inst/scripts/accuracy-figure.R [output file]

# The relative error of each method for 6 chisq(2) + 3 chisq(2) + chisq(2), against its closed form.
draw_accuracy <- function() {
  peers <- utils::read.csv(system.file("extdata", "peer_accuracy.csv", package = "quadtail"))
  q <- peers$q
  truth <- 2.4 * exp(-q / 12) - 1.5 * exp(-q / 6) + 0.1 * exp(-q / 2)
  ours <- quadtail::pquadform(q, quadtail::chisq_sum(c(6, 3, 1), df = 2), lower.tail = FALSE)
  errors <- pmax(abs(cbind(ours, as.matrix(peers[-1])) / truth - 1), 1e-16)
  labels <- c("quadtail", "davies()", "davies(acc = 1e-12)", "imhof()", "farebrother()", "liu()",
              "mgcv::psum.chisq()")
  colours <- grDevices::palette.colors()[c(1, 7, 2, 6, 4, 8, 3)]
  symbols <- c(16, 1, 2, 0, 5, 4, 3)
  old <- graphics::par(mar = c(4, 5, 0.5, 11), las = 1)
  on.exit(graphics::par(old))
  graphics::matplot(truth, errors, type = "o", log = "xy", xlim = c(1, 1e-20), lty = 1, cex = 0.7,
                    col = colours, pch = symbols, xlab = "True tail", ylab = "")
  graphics::title(ylab = "Relative error", line = 3.8)
  graphics::abline(h = 1, lty = 2)
  graphics::legend("topleft", labels, inset = c(1, 0), xpd = TRUE, col = colours, pch = symbols,
                   lty = 1, bty = "n", cex = 0.9)
}

if (sys.nframe() == 0L) {
  output <- c(commandArgs(trailingOnly = TRUE), "man/figures/accuracy.png")[1]
  grDevices::png(output, width = 8, height = 3.2, units = "in", res = 96)
  draw_accuracy()
  invisible(grDevices::dev.off())
}
