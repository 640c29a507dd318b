# An audit of several decisions: each one's accuracy against each group's impact ratio.

alternatives_plot <- function(fit, simultaneous, min_count) {
  view <- shown_view(comparison_view(fit, "ratios"), fit, simultaneous, min_count)
  view <- cut_view(view, which(endsWith(view$labels$outcome, ": selection")))
  drawn <- shown_figures(view, fit)
  drawn$decision <- in_order(sub(": selection$", "", view$labels$outcome))
  drawn$accuracy <- everyones_means(fit)[cbind(paste0(drawn$decision, ": accuracy"), view$subgroup)]
  drawn$panel <- in_order(rep_len(named_values(fit$subgroups), nrow(fit$subgroups))[view$subgroup])
  drawn$group <- in_order(drawn$label)
  # An impact ratio far over 1 is of no concern.
  drawn[c("least", "most", "is_off")] <- list(0, 2, FALSE)
  drawn <- within_scale(drawn)
  ggplot2::ggplot(drawn, mapped(x = "estimate", y = "accuracy", colour = "decision")) +
    reference_lines(ggplot2::geom_vline, xintercept = c(1, statistic_of(fit)$line)) +
    ggplot2::geom_linerange(mapped(xmin = "conf.low", xmax = "conf.high"), na.rm = TRUE) +
    ggplot2::geom_point(mapped(shape = "decision"), size = 2, na.rm = TRUE) +
    ggplot2::facet_wrap(c(if (nlevels(drawn$panel) > 1) "panel", "group"), scales = "free_x") +
    ggplot2::scale_y_continuous(labels = function(x) tick_labels(x, "%")) +
    ggplot2::scale_colour_manual(name = NULL, values = rep_len(series_colours, nrow(drawn))) +
    ggplot2::scale_shape_manual(name = NULL, values = rep_len(series_symbols, nrow(drawn))) +
    ggplot2::labs(
      x = with_full_reference(paste("Impact ratio to", reference_label(fit)), fit$reference),
      y = "Accuracy, in all groups"
    ) +
    plot_theme()
}

# Outcomes x subgroups: the groups' means, averaged by their counts.
everyones_means <- function(fit) {
  means <- fit$statistics[mean_rows(fit$statistics), ]
  count <- fit$statistics$estimate[part_rows(fit$statistics, "count", mean_rows(fit$statistics))]
  by <- means[c("outcome", "subgroup")]
  tapply(pooled_ratio(count * means$estimate, count, combination_index(by)), by, mean)
}
