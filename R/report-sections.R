# A report's section has its `blocks` of Markdown, any `findings`, and any `fit` with all its notes.
# `report` has the options, and the `folder` for its pictures.

is_simultaneous <- function(report, fit, rows) {
  report$simultaneous %||% (nrow(fit$subgroups) > 1 && rows > most_sentences)
}

together_remark <- function(together, fit) {
  remark <- "Among so many comparisons some would stand out by chance, so these intervals are
    widened to hold all together."
  if (together && has_intervals(fit)) squeezed(remark)
}

# What each group's row shows.
shown_comparisons <- function(fit) {
  is_rate <- any(are_rates(fit))
  wanted <- c(
    "means", "gaps", if (is_rate) c("ratios", "odds_ratios"), usual_ratios(fit),
    "standardized_gaps", if (is_of_means(fit) && is.null(fit$standardized)) "excess"
  )
  Filter(function(x) offers(fit, x), unique(wanted))
}

fit_section <- function(given, report) {
  fit <- worded_fit(given, report$labels)
  wanted <- shown_comparisons(fit)
  lead <- if ("gaps" %in% wanted) "gaps" else "means"
  together <- is_simultaneous(report, fit, comparison_view(fit, lead)$size)
  results <- lapply(stats::setNames(nm = wanted), function(what) {
    is_joint <- together && what %in% c(lead, "ratios", "excess")
    view <- shown_view(comparison_view(fit, what), fit, is_joint, report$min_count)
    is_bare <- what %in% c("odds_ratios", "standardized_gaps")
    if (is_bare) bare_results(view, fit) else report_results(view, fit)
  })
  # Among other outcomes, only rates have an impact ratio.
  if (!is.null(results$ratios) && !identical(usual_ratios(fit), "ratios")) {
    figures <- c("estimate", "conf.low", "conf.high")
    results$ratios[figures] <- lapply(results$ratios[figures], replace, results$gaps$unit == "", NA)
  }
  means <- results$means
  notes <- noting(earlier = given$notes, quiet = TRUE, {
    caution_about_unidentified(means$note == not_identified)
    caution_about_diagnostics(diagnostics(given), given)
  })
  given$notes <- unique(guarded_notes(notes, given, report$min_count))
  figure <- function(what, caption) {
    md_figure(fit_picture(fit, what, together, report$min_count), caption, report$folder)
  }
  is_explained <- offers(fit, "explained") && length(results$gaps$label) <= most_sentences
  found <- if (lead == "gaps") gap_findings(results, fit) else plain_findings(means, fit)
  list(fit = given, findings = found, blocks = c(
    md_paragraph(opening_sentence(fit), merged_sentences(fit)),
    md_paragraph(table_key(results, fit), together_remark(together, fit)),
    md_list(metric_definitions(given)), outcome_tables(results, fit, report),
    figure(lead, view_title(results[[lead]]$view, fit)),
    if (is_explained) figure("explained", "From each raw gap to its adjusted gap"),
    caution_blocks(given$notes, fit)
  ))
}

# Those that bear on what the report shows, most serious first. The appendix has all, with remedies.
caution_blocks <- function(notes, fit) {
  notes <- notes[order(match(notes$severity, severities)), ]
  is_aside <- notes$id %in% c("unmatched", if (fit$interval != "percentile") "shift")
  cautions <- notes$text[notes$severity %in% severities[1:3] & !is_aside]
  if (length(cautions) > 0) c(md_heading("Cautions", 3), md_list(worded_note(cautions, fit)))
}

merged_sentences <- function(fit) {
  members <- vapply(fit$combine, function(x) paste(full_names(x), collapse = "; "), "")
  paste0(full_names(names(members)), " is these groups together: ", members, ".", recycle0 = TRUE)
}

# A name such as "new / old" is put in words too.
worded_contrast <- function(x, labels) {
  x$fit <- worded_fit(x$fit, labels)
  x$rows$outcome <- renamed(x$rows$outcome, c(x$fit$words$outcomes, metric_words))
  known <- c(x$fit$words$labels, "/" = "against", "-" = "less", "+" = "plus")
  words <- lapply(strsplit(as.character(x$fit$subgroups$contrast), " "), renamed, known)
  x$fit$subgroups$contrast <- vapply(words, paste, "", collapse = " ")
  x
}

contrast_section <- function(given, report) {
  x <- worded_contrast(given, report$labels)
  fit <- x$fit
  together <- is_simultaneous(report, fit, length(x$members))
  view <- shown_view(contrast_view(x), fit, together, report$min_count)
  results <- report_results(view, fit)
  title <- view_title(view, fit)
  heading <- paste0(title, unit_remark(results$unit))
  list(findings = contrast_findings(results, x$what, fit), blocks = c(
    md_paragraph(
      "Each row sets results against each other, so", view$comparison$null,
      "means that they are alike, and not that there is no disparity.",
      together_remark(together, fit)
    ),
    md_list(note_sentences(fit$notes, "fault")),
    table_blocks(heading, results, written_results(results, fit, "Estimate"), fit, report),
    md_figure(contrast_picture(x, together, report$min_count), title, report$folder)
  ))
}

contrast_findings <- function(results, what, fit) {
  view <- results$view
  others <- named_values(view$labels[setdiff(names(fit$subgroups), "contrast")])
  inner <- with_full_reference(as_comparison(what, fit)$axis(fit), fit$reference)
  size <- paste0(written(results), ifelse(results$unit == "points", " percentage points", ""))
  claim <- paste0(
    joined_titles(joined_titles(view$labels$outcome, others), view$labels$contrast), ": the ",
    results$label, " ", sub("(.)", "\\L\\1", inner, perl = TRUE),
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
  opening <- paste0(title, unit_remark(x$unit), ", if one assumption at a time is wrong.")
  list(blocks = c(
    md_paragraph(opening, sensitivity_remark(x)),
    md_list(paste0(names(results), ": ", sentences, recycle0 = TRUE)),
    md_figure(sensitivity_picture(x), title, report$folder)
  ))
}
