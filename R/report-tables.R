# A report's tables.

most_report_rows <- 500

# The columns of shown_figures() with rates in percent, their `decimals`, and the `view`.
report_results <- function(view, fit) {
  figures <- shown_figures(view, fit)
  unit <- figures$unit
  figures <- in_percent(figures, unit)
  decimals <- ifelse(nzchar(unit), pmax(shown_decimals(figures, 1), 1L), shown_decimals(figures, 2))
  c(figures, list(decimals = if (identical(view$comparison$null, 1)) 2L else decimals, view = view))
}

# Enough of those for a comparison that has no unit, and is shown without limits.
bare_results <- function(view, fit) {
  estimate <- replace(view$estimate, is_unidentified(view, fit), NA)
  list(estimate = estimate, unit = "", decimals = 2L, view = view)
}

view_title <- function(view, fit) with_full_reference(view$comparison$title(fit), fit$reference)

# Each row's `x` as text, which is empty if there is none.
written <- function(results, x = results$estimate) {
  text <- prettyNum(fixed_digits(x, results$decimals), big.mark = ",", preserve.width = "none")
  text <- paste0(trimws(text), ifelse(results$unit == "%", "%", ""))
  ifelse(is.na(x), "", ifelse(is.finite(x), text, "no limit"))
}

written_interval <- function(results, low = results$conf.low, high = results$conf.high) {
  ifelse(is.na(low) | is.na(high), "", paste(written(results, low), "to", written(results, high)))
}

# Puts each text that is not empty into the `template`.
phrased <- function(template, text) ifelse(nzchar(text), sprintf(template, text), "")

unit_remark <- function(unit) {
  units <- c("%" = "percent", points = "percentage points")[setdiff(unit, "")]
  if (length(units) > 0) paste0(" (", if (!all(nzchar(unit))) "for rates, ", "in ", units, ")")
}

# Columns of text: the estimates under their `heading`, and the interval and p-value.
written_results <- function(results, fit, heading) {
  estimate <- ifelse(nzchar(results$note), results$note, written(results))
  p <- results$p.value
  p <- ifelse(is.na(p), "", ifelse(p < 0.001, "<0.001", fixed_digits(p, 3L)))
  headings <- c(heading, paste0(100 * fit$level, "% interval"), "p")
  stats::setNames(list(estimate, written_interval(results), p), headings)
}

# Some `rows` of a view's labels, and of those `values` that are not empty. One outcome's table need
# not name it.
table_blocks <- function(heading, results, values, fit, report, rows = seq_along(results$label)) {
  view <- results$view
  outcome <- view$labels$outcome
  labels <- lapply(view$labels[1 + seq_along(fit$subgroups)], value_names)
  if (length(unique(outcome[rows])) > 1) labels <- c(list(Outcome = outcome), labels)
  noun <- if (all(view$labels$group %in% fit$groups)) "Group" else statistic_noun(fit)
  labels <- c(labels, stats::setNames(list(results$label), noun))
  shown <- utils::head(rows, most_report_rows)
  more <- length(rows) - length(shown)
  values <- Filter(function(x) any(nzchar(x)), lapply(values, `[`, shown))
  remarks <- c(
    if (any(view$blank[rows])) paste0("Withheld: ", withheld_rule(fit, report$min_count), "."),
    if (more > 0) paste("The table has", counted(more, "more row"), "than are shown.")
  )
  c(md_heading(heading, 3), md_table(lapply(labels, `[`, shown), values), md_text(remarks))
}

# A table for each outcome, with all the `results` of each group side by side.
outcome_tables <- function(results, fit, report) {
  means <- results$means
  beside <- function(other, text = written(other)) {
    replace(character(length(means$label)), other$view$inputs$own, text)
  }
  is_rate <- nzchar(means$unit) | !is.null(fit$exposure)
  noun <- if (all(is_rate)) "Rate" else if (is_of_means(fit) && !any(is_rate)) "Mean" else "Value"
  own <- written_results(means, fit, adjusted_label(noun, fit))
  gaps <- if (!is.null(results$gaps)) written_results(results$gaps, fit, "Gap")
  if (!is.null(gaps)) own <- c(own[1], lapply(gaps, beside, other = results$gaps))
  size <- round(fit$support$count)
  if (isTRUE(fit[["rounded"]])) size <- pmax(round(size, -1), round(fit$least))
  raw <- in_percent(fit$statistics[raw_rows(fit$statistics, means$view$inputs$own), ], means$unit)
  raw <- replace(raw$estimate, nzchar(means$note) | is.null(fit$controls), NA)
  ratios <- paste0(written(results$ratios), phrased(" (%s)", written_interval(results$ratios)))
  values <- c(
    list(Records = ifelse(means$note == "withheld" | is.na(size), "", trimws(big(pmax(size, 0))))),
    stats::setNames(list(written(means, raw)), paste("Raw", tolower(noun))), own,
    list(
      "Impact ratio" = beside(results$ratios, ratios), "Odds ratio" = beside(results$odds_ratios),
      "Stand. diff." = beside(results$standardized_gaps)
    )
  )
  rows <- split(seq_along(means$outcome), in_order(means$outcome))
  unlist(lapply(setdiff(names(rows), fit$words$mirrored), function(name) {
    table_blocks(name, means, values, fit, report, rows[[name]])
  }))
}

# What a reader needs for those tables.
table_key <- function(results, fit) {
  reference <- full_names(reference_label(fit))
  c(
    if (!has_exact_counts(fit)) "Each group's number of records is an estimate.",
    if (isTRUE(fit[["rounded"]])) "Numbers of records are rounded to tens.",
    if (!is.null(results$gaps)) {
      paste0("A gap is the difference from ", reference, unit_remark(results$gaps$unit), ".")
    },
    if (!is.null(results$ratios)) {
      paste0("An impact ratio is the group's rate over that of ", reference, ", with its interval.")
    },
    if (!is.null(results$standardized_gaps)) {
      "The standardised difference is the gap over the outcome's standard deviation."
    }
  )
}
