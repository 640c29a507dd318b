#' Plot dual- against single-bootstrap intervals
#'
#' Draws each group's estimate with both intervals, in a panel for each outcome
#' and subgroup. More than six panels continue on further pages.
#'
#' @param x A fit from [disparity()].
#' @inheritParams disparity-methods
#' @param ... Passed to [graphics::plot.default()], such as `xlim` or `main`.
#' @return The plotted rows of `as.data.frame(x)`, invisibly.
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' plot(disparity(approved ~ 1, simulated_loans, race, seed = 1), what = "gaps")
#' @export
plot.disparity <- function(x, what = "means", ...) {
  x <- check_fit(x, "x")
  comparison <- as_comparison(what)
  table <- as.data.frame(x, what = comparison)
  titles <- do.call(paste, c(unname(table[c("outcome", names(x$subgroups))]), sep = ", "))
  panels <- split(table, factor(titles, unique(titles)))
  left <- 1.5 + 0.5 * max(nchar(table$group))
  old <- graphics::par(mar = c(4, left, 3.5, 1))
  if (length(panels) > 1) {
    old <- c(graphics::par(mfrow = c(min(3, ceiling(length(panels) / 2)), 2)), old)
  }
  on.exit(graphics::par(old))
  for (title in names(panels)) {
    plot_panel(panels[[title]], list(main = title, xlab = comparison$axis(x)), comparison$null, ...)
  }
  invisible(table)
}

plot_panel <- function(table, labels, null, ...) {
  y <- rev(seq_len(nrow(table)))
  values <- unlist(table[grep("^(estimate|conf)", result_columns, value = TRUE)])
  values <- c(values[is.finite(values)], null %||% if (!any(is.finite(values))) 0)
  frame <- list(x = NA, xlim = range(values), ylim = c(0.5, max(y) + 0.5), yaxt = "n", ylab = "")
  do.call(graphics::plot.default, utils::modifyList(c(frame, labels), list(...)))
  graphics::axis(2, y, table$group, las = 1, tick = FALSE)
  if (!is.null(null)) graphics::abline(v = null, lty = 3)
  colours <- c("#0B5394", "#C77700")
  graphics::segments(table$conf.low, y + 0.12, table$conf.high, col = colours[[1]], lwd = 3)
  graphics::segments(
    table$conf.low.single, y - 0.12, table$conf.high.single, col = colours[[2]], lwd = 1.5
  )
  graphics::points(
    rep(table$estimate, 2), c(y + 0.12, y - 0.12), pch = rep(c(19, 1), each = length(y)),
    col = rep(colours, each = length(y))
  )
  graphics::legend(
    "bottom", c("dual", "single"), col = colours, lwd = c(3, 1.5), pch = c(19, 1), horiz = TRUE,
    bty = "n", inset = c(0, 0.98), xpd = TRUE, cex = 0.85
  )
}
