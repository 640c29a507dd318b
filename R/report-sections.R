# A report's section has its `blocks` of Markdown, and any `findings` and `notes`.
# `report` has the options, and the `folder` for its pictures.

is_simultaneous <- function(report, fit, rows) {
  report$simultaneous %||% (nrow(fit$subgroups) > 1 && rows > most_sentences)
}

together_remark <- function(together, fit) {
  if (together && has_intervals(fit)) {
    "Among so many comparisons some would stand out by chance, so these intervals are widened to
     hold all together."
  }
}

# What each group's row shows.
shown_comparisons <- function(fit) {
  is_rate <- any(nzchar(percent_units(comparison_view(fit, "means"), fit)))
  wanted <- c(
    "means", "gaps", if (is_rate || !is.null(fit$exposure)) "ratios", if (is_rate) "odds_ratios",
    usual_ratios(fit), "standardized_gaps",
    if (is_of_means(fit) && is.null(fit$standardized)) "excess"
  )
  wanted <- as.list(stats::setNames(nm = Filter(function(x) offers(fit, x), unique(wanted))))
  raw <- replace(compare_means(), "inputs", list(function(statistics, ...) {
    list(own = raw_rows(statistics, mean_rows(statistics)))
  }))
  c(wanted, if (!is.null(fit$controls) && offers(fit, raw)) list(raw = raw))
}

fit_section <- function(given, report) {
  fit <- worded_fit(given, report$labels)
  wanted <- shown_comparisons(fit)
  lead <- if (is.null(wanted$gaps)) "means" else "gaps"
  together <- is_simultaneous(report, fit, length(comparison_view(fit, lead)$estimate))
  results <- Map(function(what, name) {
    has_interval <- name %in% c(lead, "ratios", "excess")
    view <- shown_view(comparison_view(fit, what), fit, together && has_interval, report$min_count)
    report_results(view, fit)
  }, wanted, names(wanted))
  if (!is.null(results$ratios) && !identical(usual_ratios(fit), "ratios")) {
    results$ratios$table <- without_rows(results$ratios$table, !nzchar(results$gaps$unit))
  }
  picture <- function(what) fit_picture(fit, what, together, report$min_count)
  is_explained <- offers(fit, "explained") && nrow(results$gaps$table) <= most_sentences
  notes <- noting(earlier = given$notes, quiet = TRUE, {
    caution_about_unidentified(results$means$unidentified)
    caution_about_diagnostics(summary(given))
  })
  notes <- unique(guarded_notes(notes, given, report$min_count))
  cautions <- readers_cautions(notes, fit)
  found <- if (lead == "gaps") gap_findings(results, fit) else plain_findings(results$means, fit)
  list(
    findings = found, notes = notes[notes$id != "matches", ],
    blocks = c(
      md_text(c(
        paste(c(opening_sentence(fit), merged_sentences(fit)), collapse = " "),
        paste(c(table_key(results, fit), squeezed(together_remark(together, fit))), collapse = " ")
      )),
      md_list(fit$words$definitions), outcome_tables(results, fit, report),
      md_figure(picture(lead), results[[lead]]$title, report$folder),
      if (is_explained) {
        md_figure(picture("explained"), "From each raw gap to its adjusted gap", report$folder)
      },
      if (length(cautions) > 0) c(md_heading("Cautions", 3), md_list(cautions))
    )
  )
}

# Those that bear on what the report shows, most serious first. The appendix has all, with remedies.
readers_cautions <- function(notes, fit) {
  notes <- notes[order(match(notes$severity, severities)), ]
  is_aside <- notes$id %in% c("unmatched", if (fit$interval != "percentile") "shift")
  worded_note(notes$text[notes$severity %in% severities[1:3] & !is_aside], fit)
}

merged_sentences <- function(fit) {
  members <- vapply(fit$combine, function(x) paste(full_names(x), collapse = "; "), "")
  paste0(full_names(names(members)), " is these groups together: ", members, ".", recycle0 = TRUE)
}

worded_contrast <- function(x, labels) {
  x$fit <- worded_fit(x$fit, labels)
  outcome <- x$rows$outcome
  words <- c(x$fit$words$outcomes, metric_words)
  x$rows$outcome <- unname(ifelse(outcome %in% names(words), words[outcome], outcome))
  x$fit$subgroups$contrast <- contrast_words(x$fit$subgroups$contrast, x$fit$words$labels)
  x
}

contrast_section <- function(given, report) {
  x <- worded_contrast(given, report$labels)
  fit <- x$fit
  together <- is_simultaneous(report, fit, length(x$members))
  results <- report_results(shown_view(contrast_view(x), fit, together, report$min_count), fit)
  meaning <- paste(
    "Each row sets results against each other, so", results$view$comparison$null,
    "means that they are alike, and not that there is no disparity."
  )
  found <- contrast_findings(results, x, fit)
  list(findings = found, blocks = c(
    md_text(paste(c(meaning, squeezed(together_remark(together, fit))), collapse = " ")),
    md_list(note_sentences(fit$notes, "fault")),
    table_blocks(
      paste0(results$title, unit_remark(results$unit)), results,
      written_results(results, fit, "Estimate"), fit, report
    ),
    md_figure(contrast_picture(x, together, report$min_count), results$title, report$folder)
  ))
}

# Such as "new / old", in labels.
contrast_words <- function(names, labels) {
  vapply(strsplit(as.character(names), " ", fixed = TRUE), function(words) {
    known <- c(labels, "/" = "against", "-" = "less", "+" = "plus")
    paste(ifelse(words %in% names(known), known[words], words), collapse = " ")
  }, "")
}

contrast_findings <- function(results, x, fit) {
  view <- results$view
  others <- named_values(view$labels[setdiff(names(fit$subgroups), "contrast")])
  inner <- with_full_reference(as_comparison(x$what, fit)$axis(fit), fit$reference)
  size <- paste0(written(results), ifelse(results$unit == "points", " percentage points", ""))
  claim <- paste0(
    joined_titles(joined_titles(view$labels$outcome, others), view$labels$contrast), ": the ",
    full_row_names(view), " ", sub("(.)", "\\L\\1", inner, perl = TRUE),
    if (view$comparison$null == 1) " changes by a factor of " else " changes by ", size
  )
  section_findings(results, fit, claim)
}

sensitivity_section <- function(x, report) {
  x <- shown_sensitivity(x, report$min_count)
  if (!is.null(x[["fit"]])) {
    fit <- worded_fit(x$fit, report$labels)
    terms <- comparison_view(x$fit, x$what)$terms
    x$name <- full_terms(comparison_view(fit, x$what), fit)[match(x$term, terms)]
  }
  figures <- in_percent(scenario_figures(x), x$unit)
  results <- split(figures[!x$withheld, ], in_order(x$name[!x$withheld]))
  sentences <- lapply(results, describe_scenarios, x, with_interval = FALSE)
  sentences <- vapply(sentences, paste, "", collapse = " ")
  title <- with_full_reference(x$title, x$reference)
  list(blocks = c(
    md_text(paste0(
      title, unit_remark(x$unit), ", if one assumption at a time is wrong. ", sensitivity_remark(x)
    )),
    md_list(paste0(names(results), ": ", sentences, recycle0 = TRUE)),
    md_figure(sensitivity_picture(x), title, report$folder)
  ))
}
