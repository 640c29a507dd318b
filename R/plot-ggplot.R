# A picture (see R/plot-picture.R) as a ggplot.

as_ggplot <- function(picture) {
  picture <- with_one_unit(picture)
  drawn <- picture$drawn
  over_time <- !is.null(drawn[["time"]])
  if (!is.null(picture$grid)) drawn[names(picture$grid)] <- picture$grid[drawn$panel, ]
  # Each panel reaches as far as the others of its scale.
  scale <- as.integer(in_order(drawn$scale))
  drawn$is_off <- is_off_scale(drawn)
  shown <- split(drawn[!drawn$is_off, ], scale[!drawn$is_off])
  ends <- vapply(shown, plot_range, c(0, 0), picture$lines)
  drawn[c("least", "most")] <- list(ends[1, scale], ends[2, scale])
  drawn <- within_scale(drawn)
  values <- list(
    labels = function(x) tick_labels(x, drawn$unit[[1]]),
    n.breaks = if (nlevels(drawn$panel) > 2 && !over_time) 3 else 5,
    guide = ggplot2::guide_axis(check.overlap = TRUE)
  )
  plot <- (if (over_time) ggplot_lines else ggplot_rows)(drawn, picture, values)
  plot + ggplot_facets(picture, over_time) + plot_theme(if (is.null(drawn$marked)) 9 else 6.5)
}

# An infinite limit is drawn to the panel's edge.
within_scale <- function(drawn) {
  for (name in grep("^(estimate|conf)", names(drawn), value = TRUE)) {
    drawn[[name]][which(drawn[[name]] < drawn$least)] <- -Inf
    drawn[[name]][which(drawn[[name]] > drawn$most)] <- Inf
  }
  is_out <- drawn$is_off & is.infinite(drawn$estimate)
  drawn$estimate[is_out] <- NA
  drawn$note[is_out] <- "off the scale"
  drawn
}

plot_theme <- function(label_size = 9) {
  ggplot2::theme_bw() + ggplot2::theme(
    legend.position = "bottom", panel.grid.minor = ggplot2::element_blank(),
    panel.spacing.x = ggplot2::unit(1, "lines"), plot.margin = ggplot2::margin(5, 14, 5, 5),
    strip.text.y = ggplot2::element_text(angle = 0),
    axis.text.y = ggplot2::element_text(size = label_size)
  )
}

# What every plot() method does with its ggplot and its dots.
draw <- function(plot, ..., main = NULL, sub = NULL, xlab = NULL, ylab = NULL, xlim = NULL,
                 ylim = NULL) {
  if (...length() > 0) {
    abort(
      "{.fn plot} takes {.arg {setdiff(names(formals(draw)), c('plot', '...'))}}, but not
       {.arg {names(list(...))}}.", "For other changes, add to the ggplot that it returns."
    )
  }
  titles <- Filter(length, list(title = main, caption = sub, x = xlab, y = ylab))
  plot <- plot + do.call(ggplot2::labs, titles) + ggplot2::coord_cartesian(xlim, ylim)
  print(plot)
  invisible(plot)
}

# The rows and columns of a picture's panels.
panel_layout <- function(picture) {
  count <- nlevels(picture$drawn$panel)
  if (!is.null(picture$grid)) {
    sides <- vapply(picture$grid, nlevels, 0L)
    return(if (is.null(picture$drawn[["time"]])) rev(sides) else sides)
  }
  rows <- ceiling(count / if (is.null(picture$drawn$marked)) 3 else 5)
  c(rows, ceiling(count / rows))
}

# A ggplot writes all its panels' ticks alike, so rates among other outcomes say so in their titles.
with_one_unit <- function(picture) {
  drawn <- picture$drawn
  if (length(unique(drawn$unit)) > 1) {
    drawn <- in_percent(drawn, drawn$unit)
    unit <- drawn$unit[match(levels(drawn$panel), drawn$panel)]
    remark <- ifelse(nzchar(unit), paste0(" (", sub("points", "pp", unit), ")"), "")
    levels(drawn$panel) <- paste0(levels(drawn$panel), remark)
    if (!is.null(picture$grid)) {
      picture$grid$outcome <- in_order(paste0(picture$grid$outcome, remark))
    }
    drawn$unit <- ""
  }
  replace(picture, "drawn", list(drawn))
}

mapped <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

ggplot_facets <- function(picture, over_time) {
  drawn <- picture$drawn
  titles <- ggplot2::label_wrap_gen(if (nlevels(drawn$panel) > 2) 20 else 36)
  free <- if (!is.null(drawn$marked)) "free" else if (over_time) "free_y" else "free_x"
  if (is.null(picture$grid)) {
    columns <- panel_layout(picture)[[2]]
    return(ggplot2::facet_wrap("panel", ncol = columns, scales = free, labeller = titles))
  }
  sides <- if (over_time) "outcome ~ subgroup" else "subgroup ~ outcome"
  ggplot2::facet_grid(sides, scales = free, labeller = titles)
}

ggplot_rows <- function(drawn, picture, values) {
  is_forest <- !is.null(drawn$marked)
  # Each forest has its own order.
  key <- if (is_forest) paste(as.integer(drawn$panel), drawn$label) else drawn$label
  drawn$group <- factor(key, rev(unique(key)))
  drawn$middle <- (drawn$least + drawn$most) / 2
  rows <- cbind(drawn, low = drawn$conf.low, high = drawn$conf.high, bootstrap = "dual")
  rows$bootstrap[drawn$marked] <- marked_label
  if (!is.null(drawn$conf.low.single)) {
    single <- list(drawn$conf.low.single, drawn$conf.high.single, "single")
    rows <- rbind(rows, replace(rows, c("low", "high", "bootstrap"), single))
  }
  rows$bootstrap <- factor(rows$bootstrap, c("single", "dual", marked_label))
  keys <- if (is_forest) marked_label else if (!is.null(drawn$conf.low.single)) c("dual", "single")
  scale <- function(kind, values) {
    name <- if (!is_forest) "bootstrap"
    kind(name = name, values = stats::setNames(values, levels(rows$bootstrap)), breaks = keys)
  }
  bars <- if (!is.null(drawn$from)) {
    ggplot2::geom_linerange(
      mapped(xmin = "from", xmax = "estimate"), colour = bar_colours[drawn$bar], linewidth = 5,
      na.rm = TRUE
    )
  }
  apart <- ggplot2::position_dodge(0.5)
  wrap <- ggplot2::label_wrap_gen(if (is_forest) Inf else 22)
  ggplot2::ggplot(rows, mapped(x = "estimate", y = "group", colour = "bootstrap")) + bars +
    ggplot2::geom_blank(mapped(x = "least")) + ggplot2::geom_blank(mapped(x = "most")) +
    reference_lines(ggplot2::geom_vline, xintercept = picture$lines) +
    ggplot2::geom_linerange(mapped(xmin = "low", xmax = "high"), position = apart, na.rm = TRUE) +
    ggplot2::geom_point(mapped(shape = "bootstrap"), position = apart, na.rm = TRUE) +
    ggplot2::geom_text(
      mapped(x = "middle", label = "note"), drawn, colour = "grey35", fontface = 3, size = 3
    ) +
    do.call(ggplot2::scale_x_continuous, values) + ggplot2::labs(x = picture$axis, y = NULL) +
    ggplot2::scale_y_discrete(
      labels = function(x) wrap(list(drawn$label[match(x, key)]))[[1]],
      guide = if (is_forest) values$guide else ggplot2::guide_axis()
    ) +
    scale(ggplot2::scale_colour_manual, c(series_colours[c(5, 1)], marked_colour)) +
    scale(ggplot2::scale_shape_manual, c(1, 19, 17))
}

ggplot_lines <- function(drawn, picture, values) {
  drawn$x <- dodged_times(drawn)
  drawn$group <- factor(drawn$label, unique(drawn$label), series_labels(drawn))
  banded <- drawn
  banded[drawn$is_off, c("conf.low", "conf.high")] <- NA
  has_band <- !is.na(banded$conf.low + banded$estimate)
  banded <- banded[stats::ave(has_band, banded$panel, banded$group, FUN = any), ]
  ticks <- time_ticks(drawn$time, if (nlevels(drawn$panel) > 2) 4 else 5)
  ggplot2::ggplot(drawn, mapped(x = "x", y = "estimate", colour = "group")) +
    ggplot2::geom_blank(mapped(y = "least")) + ggplot2::geom_blank(mapped(y = "most")) +
    reference_lines(ggplot2::geom_hline, yintercept = picture$lines) +
    ggplot2::geom_ribbon(
      mapped(ymin = "conf.low", ymax = "conf.high", fill = "group"), banded, colour = NA,
      alpha = 0.15, na.rm = TRUE
    ) +
    ggplot2::geom_linerange(mapped(ymin = "conf.low", ymax = "conf.high"), na.rm = TRUE) +
    ggplot2::geom_line(linewidth = 0.7, na.rm = TRUE) +
    ggplot2::geom_point(mapped(shape = "group"), size = 2, na.rm = TRUE) +
    ggplot2::scale_x_continuous(
      breaks = as.double(ticks), labels = format(ticks), guide = values$guide
    ) +
    do.call(ggplot2::scale_y_continuous, values) +
    ggplot2::labs(x = picture$time, y = picture$axis) +
    ggplot2::scale_colour_manual(
      name = NULL, values = series_colours, aesthetics = c("colour", "fill")
    ) +
    ggplot2::scale_shape_manual(name = NULL, values = series_symbols) +
    ggplot2::guides(colour = ggplot2::guide_legend(ncol = 2))
}

# The first of the intercepts in `...` is solid.
reference_lines <- function(geom, ...) {
  Map(geom, ..., linetype = seq_along(..1), MoreArgs = list(colour = "grey55"))
}
