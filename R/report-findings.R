# A report's results: its tables, and what they say in sentences.

most_report_rows <- 500

# Beyond this many results, only those that are more than chance get a sentence.
most_sentences <- 12

# The `view`, its `table` in percent where the `unit` says so, its `title`, whether it is `of_gaps`,
# the rows that are `unidentified` or `withheld`, and a function that writes each row's `number`.
report_results <- function(view, fit) {
  unit <- percent_units(view, fit)
  unidentified <- is_unidentified(view, fit)
  table <- result_frame(view, fit)
  figures <- cbind(table[result_columns], p.value = table[[ncol(table) - length(view$last)]])
  figures <- in_percent(without_rows(figures, unidentified), unit)
  is_ratio <- identical(view$comparison$null, 1)
  decimals <- pmax(shown_decimals(figures, 1), nzchar(unit), 2L * is_ratio)
  title <- view$comparison$title(fit)
  list(
    view = view, table = figures, unit = unit, unidentified = unidentified,
    withheld = view$blank %||% logical(nrow(table)), number = function(x) with_commas(x, decimals),
    title = with_full_reference(title, fit$reference), of_gaps = title == compare_gaps()$title(fit)
  )
}

with_commas <- function(x, decimals) prettyNum(fixed_digits(x, decimals), big.mark = ",")

in_percent <- function(figures, unit) {
  columns <- result_columns[-(1:2)]
  replace(figures, columns, figures[columns] * ifelse(nzchar(unit), 100, 1))
}

unit_remark <- function(unit) {
  units <- c("%" = "percent", points = "percentage points")[setdiff(unit, "")]
  if (length(units) > 0) paste0(" (", if (!all(nzchar(unit))) "for rates, ", "in ", units, ")")
}

withheld_remark <- function(fit, min_count) paste0("Withheld: ", withheld_rule(fit, min_count), ".")

table_blocks <- function(results, fit, report) {
  view <- results$view
  table <- results$table
  values <- estimate_columns(table, fit, results$number, "Estimate")
  if (has_intervals(fit) && !is.null(view$comparison$null)) {
    values$p <- replace(fixed_digits(table$p.value, 3L), which(table$p.value < 0.001), "<0.001")
  }
  values <- with_unidentified(values, results$unidentified)
  values <- lapply(values[names(values) != "s.e."], replace, results$withheld, "")
  values[[1]][results$withheld] <- "withheld"
  labels <- label_columns(view$labels, fit)
  labels[[ncol(labels)]] <- full_row_names(view)
  rows <- utils::head(seq_len(nrow(table)), most_report_rows)
  c(
    md_heading(paste0(results$title, unit_remark(results$unit)), 3),
    md_table(lapply(lapply(labels, value_names), `[`, rows), lapply(values, `[`, rows)),
    md_text(c(
      if (any(results$withheld)) withheld_remark(fit, report$min_count),
      if (nrow(table) > length(rows)) {
        paste("The table has", counted(nrow(table) - length(rows), "more row"), "than are shown.")
      }
    ))
  )
}

opening_sentence <- function(fit) {
  outcomes <- unique(fit$statistics$outcome[mean_rows(fit$statistics)])
  paste0(
    "This compares ", toString(outcomes, width = 300), " between groups, in ",
    shown_size(fit),
    if (ncol(fit$subgroups) > 0) paste(", by", paste(names(fit$subgroups), collapse = " and ")),
    if (!is.null(fit$subset)) paste(", in", fit$subset$label),
    if (!is.null(fit$weights)) ", with sampling weights",
    if (!is.null(fit$controls)) paste(", after allowing for", controls_label(fit)),
    if (!is.null(fit$standardized)) {
      paste(", standardised over", paste(standard_field(fit), collapse = ", and over "))
    },
    if (!is.null(fit$exposure)) paste(", per unit of", column_label(fit$exposure)), ". ",
    if (!isTRUE(fit$race$known)) "An estimated race is no fact about any one person. ",
    "A gap does not by itself show its cause."
  )
}

metric_definitions <- function(fit) {
  meanings <- statistic_of(fit)$definitions
  used <- meanings[names(meanings) %in% sub(".*: ", "", fit$statistics$outcome)]
  paste0(names(used), " is ", used, ".", recycle0 = TRUE)
}

# The first level of each outcome that has only two, which says nothing that the second does not.
mirrored_outcomes <- function(fit) {
  means <- fit$statistics[mean_rows(fit$statistics), ]
  estimates <- split(means$estimate, in_order(means$outcome))
  mirrors <- function(levels) {
    length(levels) == 2 && length(unique(lengths(levels))) == 1 &&
      all(abs(levels[[1]] + levels[[2]] - 1) < 1e-6, na.rm = TRUE)
  }
  pairs <- Filter(mirrors, split(estimates, sub("=.*", "", names(estimates))))
  vapply(pairs, function(levels) names(levels)[[1]], "")
}

# `ratios` are any that go with the results.
finding_blocks <- function(results, ratios, fit, report) {
  table <- results$table
  null <- results$view$comparison$null
  sentences <- finding_sentences(results, ratios, fit)
  is_clear <- (table$conf.low > null %||% NA | table$conf.high < null %||% NA) %in% TRUE
  is_news <- !results$withheld & !table$outcome %in% mirrored_outcomes(fit)
  is_clear <- is_clear & is_news
  tested <- sum(is_news & !is.na(table$conf.low)) * !is.null(null)
  is_long <- sum(is_news) > most_sentences
  told <- which(if (is_long) is_clear else is_news)
  told <- told[order(!is_clear[told], if (is_long) table$p.value[told] else told)]
  count <- if (tested > 0) count_sentence(sum(is_clear), tested, fit$level, report$simultaneous)
  closing <- if (is_long && length(told) > most_sentences) {
    paste("These are the", most_sentences, "clearest; the table has the rest.")
  }
  c(
    md_text(count), md_list(sentences[utils::head(told, most_sentences)]),
    md_text(c(closing, if (all(results$withheld)) withheld_remark(fit, report$min_count)))
  )
}

count_sentence <- function(clear, tested, level, simultaneous) {
  by_chance <- (1 - level) * tested
  paste0(
    "Of ", counted(tested, "comparison"), ", ", if (clear == 0) "none" else big(clear),
    if (clear > 1) " are" else " is", " more than chance explains at the ", 100 * level, "% level",
    if (simultaneous) ", allowing for their number", ".",
    if (!simultaneous && by_chance >= 0.5) {
      paste(" Among so many, about", big(round(by_chance + 1e-9)), "would seem so by chance alone.")
    }
  )
}

# One for each row.
finding_sentences <- function(results, ratios, fit) {
  table <- results$table
  figure <- function(x) paste0(results$number(x), ifelse(results$unit == "%", "%", ""))
  points <- ifelse(results$unit == "points", " percentage points", "")
  claim <- if (results$of_gaps) {
    gap_claims(results, paste0(figure(abs(table$estimate)), points), fit)
  } else {
    paste0(full_terms(results$view, fit), ": ", figure(table$estimate), points)
  }
  interval <- paste0(
    " (", 100 * fit$level, "% interval", if (results$of_gaps) " for the gap", ": ",
    figure(table$conf.low), " to ", figure(table$conf.high), ")"
  )
  ratio <- if (!is.null(ratios)) {
    value <- ratios$table$estimate
    ifelse(is.finite(value), paste(", a ratio of", ratios$number(value)), "")
  }
  null <- results$view$comparison$null %||% NA
  could_be_chance <- (table$conf.low <= null & table$conf.high >= null) %in% TRUE
  sentences <- paste0(
    claim, ifelse(is.na(table$conf.low), "", interval), ratio, ".",
    ifelse(could_be_chance, " That could be due to chance.", "")
  )
  lacking <- paste0(full_terms(results$view, fit), ": these records cannot tell.")
  ifelse(is.na(table$estimate), lacking, sentences)
}

# Such as "approved: the Black rate is 5 points below the White one", given each gap's `size`.
gap_claims <- function(results, size, fit) {
  view <- results$view
  is_rate <- nzchar(results$unit) | !is.null(fit$exposure)
  noun <- ifelse(is_rate, "rate", if (is_of_means(fit)) "mean" else "value")
  reference <- full_names(reference_label(fit))
  direction <- paste(size, ifelse(view$estimate < 0, "below", "above"))
  direction[!grepl("[1-9]", size)] <- "level with"
  paste0(
    row_contexts(view, fit), ": the ", if (!is.null(fit$controls)) "adjusted ",
    full_row_names(view), " ", noun, " is ", direction, " ",
    if (against_rest(fit)) paste("that of", reference) else paste("the", reference, "one")
  )
}
