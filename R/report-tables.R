# A report's tables.

most_report_rows <- 500

# The `view`, its `table` in percent where the `unit` says so, its `title`, the rows that are
# `unidentified` or `withheld`, and each row's `decimals`.
report_results <- function(view, fit) {
  unit <- percent_units(view, fit)
  unidentified <- is_unidentified(view, fit)
  table <- result_frame(view, fit)
  figures <- cbind(table[result_columns], p.value = table[[ncol(table) - length(view$last)]])
  figures <- in_percent(without_rows(figures, unidentified), unit)
  is_ratio <- identical(view$comparison$null, 1)
  decimals <- ifelse(nzchar(unit), pmax(shown_decimals(figures, 1), 1L), shown_decimals(figures, 2))
  if (is_ratio) decimals <- 2L
  list(
    view = view, table = figures, unit = unit, unidentified = unidentified,
    withheld = view$blank %||% logical(nrow(table)), decimals = decimals,
    title = with_full_reference(view$comparison$title(fit), fit$reference)
  )
}

# Each row's `x` as text, which is empty if there is none.
written <- function(results, x = results$table$estimate, decimals = results$decimals) {
  text <- trimws(prettyNum(fixed_digits(x, decimals), big.mark = ",", preserve.width = "none"))
  text <- paste0(text, ifelse(results$unit == "%", "%", ""))
  ifelse(is.na(x), "", ifelse(is.finite(x), text, "no limit"))
}

written_interval <- function(results) {
  limits <- lapply(results$table[c("conf.low", "conf.high")], written, results = results)
  ifelse(nzchar(limits[[1]]) & nzchar(limits[[2]]), paste(limits[[1]], "to", limits[[2]]), "")
}

in_percent <- function(figures, unit) {
  columns <- result_columns[-(1:2)]
  replace(figures, columns, figures[columns] * ifelse(nzchar(unit), 100, 1))
}

unit_remark <- function(unit) {
  units <- c("%" = "percent", points = "percentage points")[setdiff(unit, "")]
  if (length(units) > 0) paste0(" (", if (!all(nzchar(unit))) "for rates, ", "in ", units, ")")
}

withheld_remark <- function(fit, min_count) paste0("Withheld: ", withheld_rule(fit, min_count), ".")

# Columns of text: the estimates under their `heading`, and any interval and p-value.
written_results <- function(results, fit, heading) {
  estimate <- replace(written(results), results$unidentified, not_identified)
  values <- stats::setNames(list(replace(estimate, results$withheld, "withheld")), heading)
  if (has_intervals(fit)) {
    values[[paste0(100 * fit$level, "% interval")]] <- written_interval(results)
    p <- replace(results$table$p.value, results$unidentified, NA)
    if (!is.null(results$view$comparison$null)) {
      values$p <- ifelse(is.na(p), "", ifelse(p < 0.001, "<0.001", fixed_digits(p, 3L)))
    }
  }
  values
}

# Some `rows` of a view's labels and of the `values`. One outcome's table need not name it.
table_blocks <- function(heading, results, values, fit, report, rows = seq_along(values[[1]])) {
  view <- results$view
  labels <- c(
    if (length(unique(view$labels$outcome[rows])) > 1) list(Outcome = view$labels$outcome),
    lapply(view$labels[1 + seq_along(fit$subgroups)], value_names),
    stats::setNames(
      list(full_row_names(view)),
      if (all(view$labels$group %in% fit$groups)) "Group" else statistic_noun(fit)
    )
  )
  shown <- utils::head(rows, most_report_rows)
  values <- Filter(function(x) any(nzchar(x)), lapply(values, `[`, shown))
  c(
    md_heading(heading, 3), md_table(lapply(labels, `[`, shown), values),
    md_text(c(
      if (any(results$withheld[rows])) withheld_remark(fit, report$min_count),
      if (length(rows) > length(shown)) {
        paste("The table has", counted(length(rows) - length(shown), "more row"), "than are shown.")
      }
    ))
  )
}

# A table for each outcome, with all the `results` of each group side by side.
outcome_tables <- function(results, fit, report) {
  means <- results$means
  standardised <- results$standardized_gaps
  beside <- function(other, text = written(other)) {
    if (!is.null(other)) finite_text(text[match(seq_along(means$unit), other$view$inputs$own)])
  }
  is_rate <- nzchar(means$unit) | !is.null(fit$exposure)
  noun <- if (all(is_rate)) "rate" else if (is_of_means(fit) && !any(is_rate)) "mean" else "value"
  own <- written_results(means, fit, adjusted_label(sub("(.)", "\\U\\1", noun, perl = TRUE), fit))
  size <- round(fit$support$count)
  if (isTRUE(fit[["rounded"]])) size <- pmax(round(size, -1), round(fit$least))
  raw <- if (!is.null(results$raw)) {
    replace(written(results$raw, decimals = means$decimals), means$unidentified, "")
  }
  values <- c(
    list(Records = ifelse(means$withheld | is.na(size), "", trimws(big(pmax(size, 0))))),
    stats::setNames(list(raw), paste("Raw", noun)),
    if (is.null(results$gaps)) own else own[1],
    if (!is.null(results$gaps)) {
      lapply(written_results(results$gaps, fit, "Gap"), beside, other = results$gaps)
    },
    list(
      "Impact ratio" = beside(results$ratios, with_interval(results$ratios)),
      "Odds ratio" = beside(results$odds_ratios),
      "Stand. diff." = beside(standardised, written(standardised, decimals = 2L))
    )
  )
  outcome <- means$view$labels$outcome
  rows <- split(seq_along(outcome), in_order(outcome))
  rows <- rows[setdiff(names(rows), fit$words$mirrored)]
  unlist(lapply(names(rows), function(name) {
    table_blocks(name, means, Filter(length, values), fit, report, rows[[name]])
  }))
}

finite_text <- function(text) replace(text, is.na(text), "")

with_interval <- function(results) {
  interval <- written_interval(results)
  paste0(written(results), ifelse(nzchar(interval), paste0(" (", interval, ")"), ""))
}

# What a reader needs for those tables.
table_key <- function(results, fit) {
  reference <- full_names(reference_label(fit))
  paste(collapse = " ", c(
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
  ))
}
