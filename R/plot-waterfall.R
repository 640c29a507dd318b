# The steps from each raw gap to its adjusted gap, as bars for plot() and autoplot().

bar_colours <- c(gap = "grey75", step = "#F0C987")

# As new_picture(), where `shown()` gives a view. A step ends at its `estimate`.
waterfall_picture <- function(shown, fit) {
  limits <- c("conf.low", "conf.high")
  gaps <- shown("gaps")
  unidentified <- is_unidentified(gaps, fit)
  # `gap` is the number of each row's gap.
  bars <- function(table, gap, label, bar, from = 0, sign = 1) {
    titles <- joined_titles(table$outcome, named_values(table[names(fit$subgroups)]))
    figures <- cbind(from, from + sign * table[c("estimate", limits)])
    figures[unidentified[gap], ] <- NA
    data.frame(
      scale = table$outcome, panel = joined_titles(titles, full_names(table$group)), label, bar,
      figures, unit = percent_units(gaps, fit)[gap],
      note = if (bar == "gap") row_notes(unidentified, gaps$blank) else ""
    )
  }
  each <- seq_along(gaps$estimate)
  explained <- result_frame(shown("explained"), fit)
  raw_gaps <- compare_gaps()
  raw_gaps$inputs <- function(...) lapply(gaps$inputs, raw_rows, statistics = fit$statistics)
  raw <- bars(result_frame(shown(raw_gaps), fit), each, "Raw gap", "gap")
  gap <- rep(each, each = nrow(explained) / nrow(raw))
  before <- stats::ave(explained$estimate, gap, FUN = cumsum) - explained$estimate
  terms <- explained[[ncol(explained)]]
  steps <- bars(explained, gap, terms, "step", raw$estimate[gap] - before, -1)
  steps[limits] <- steps[rev(limits)]
  rows <- rbind(raw, steps, bars(result_frame(gaps, fit), each, "Adjusted gap", "gap"))
  rows$panel <- factor(rows$panel, raw$panel)
  axis <- with_full_reference(compare_explained()$axis(fit), fit$reference)
  list(drawn = rows[order(rows$panel), ], axis = axis, lines = 0)
}
