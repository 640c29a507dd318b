# What a report's results say, in sentences.

# So many findings get a sentence. A section with more results is one that findings are picked from.
most_sentences <- 12

opening_sentence <- function(fit) {
  outcomes <- fit$statistics$outcome[mean_rows(fit$statistics)]
  outcomes <- setdiff(outcomes, fit$words$mirrored)
  if (length(outcomes) > 8) outcomes <- counted(length(outcomes), "outcome")
  paste0(
    "This compares ", in_prose(outcomes), " between groups, in ", shown_size(fit),
    if (ncol(fit$subgroups) > 0) paste(", by", in_prose(names(fit$subgroups))),
    sub("^(rows )?chosen( rows)?", ", selected from a larger file", fit$subset$label),
    if (!is.null(fit$weights)) ", with sampling weights",
    if (!is.null(fit$controls)) paste(", after allowing for", fit$words$controls),
    phrased(", standardised over %s", fit$words$over),
    sprintf(", per unit of %s", fit$words$exposure), ".",
    if (!is.null(fit$statistic$line)) {
      paste0(" A positive decision is: ", paste(fit$words$decisions, collapse = "; or "), ".")
    },
    sprintf(" Truly positive is: %s.", fit$words$truth)
  )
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
  unname(vapply(pairs, function(levels) names(levels)[[1]], ""))
}

# A row for each of a section's results that can be told: its `sentence`, whether it was `tested`
# and `is_significant`, and how many standard errors it is from no disparity.
section_findings <- function(results, fit, claim, more = "", interval = written_interval(results)) {
  null <- results$view$comparison$null %||% NA
  capitalised <- sub("^([a-z])(?=[a-z]*[ :,])", "\\U\\1", claim, perl = TRUE)
  interval <- phrased(paste0(" (", 100 * fit$level, "%% interval %s)"), interval)
  found <- data.frame(
    sentence = paste0(capitalised, interval, ".", more), tested = !is.na(results$conf.low + null),
    is_significant = (results$conf.low > null | results$conf.high < null) %in% TRUE,
    distance = abs(results$estimate - null) / results$std.error
  )
  found[!is.na(results$estimate) & !results$outcome %in% fit$words$mirrored, ]
}

# Such as "Approval: the Black rate is 5 points below the White one (95% interval 3 to 7)".
gap_findings <- function(results, fit) {
  gaps <- results$gaps
  view <- gaps$view
  is_rate <- nzchar(gaps$unit) | !is.null(fit$exposure)
  noun <- ifelse(is_rate, "rate", if (is_of_means(fit)) "mean" else "value")
  has_unit <- grepl(unit_pattern, view$labels$outcome) & !nzchar(gaps$unit)
  unit <- ifelse(has_unit, sub(unit_pattern, " \\2", view$labels$outcome), "")
  unit[unit == " $"] <- " dollars"
  is_percent <- nzchar(gaps$unit) | grepl("^ (%|per ?cent|pct)$", unit)
  # Percentages, logarithms and the like do not add up to anything.
  adds_up <- is_rate | !is_percent & view$labels$outcome %in% fit$words$summable
  view$labels$outcome[has_unit] <- sub(unit_pattern, "\\1", view$labels$outcome[has_unit])
  size <- written(gaps, abs(gaps$estimate))
  direction <- paste0(
    size, ifelse(is_percent, " percentage points", unit),
    sprintf(" per unit of %s", fit$words$exposure), ifelse(gaps$estimate < 0, " below", " above")
  )
  direction[!grepl("[1-9]", size)] <- "level with"
  reference <- full_names(reference_label(fit))
  claim <- paste0(
    row_contexts(view, fit), ": the ", if (!is.null(fit$controls)) "adjusted ",
    gaps$label, " ", noun, " is ", direction, " ",
    if (against_rest(fit)) paste("that of", reference) else paste("the", reference, "one")
  )
  excess <- if (!is.null(results$excess)) excess_clause(results$excess, unit, is_rate, adds_up, fit)
  more <- paste0(phrased(" The impact ratio is %s.", written(results$ratios)), excess)
  # An interval that is wholly below zero is told without its signs, as the gap is.
  is_below <- (gaps$conf.high < 0) %in% TRUE
  low <- ifelse(is_below, -gaps$conf.high, gaps$conf.low)
  high <- ifelse(is_below, -gaps$conf.low, gaps$conf.high)
  section_findings(gaps, fit, claim, more, written_interval(gaps, low, high))
}

excess_clause <- function(excess, unit, is_rate, adds_up, fit) {
  excess$decimals <- pmax(0L, excess$decimals - 1L)
  sizes <- lapply(excess[c("estimate", "conf.low", "conf.high")], function(x) signif(abs(x), 3))
  more <- ifelse(excess$estimate > 0, " more", ifelse(is_rate, " fewer", " less"))
  clause <- paste0(
    " Over the whole group", if (!is.null(fit$weights)) ", as its records are weighted,",
    " that comes to ", written(excess, sizes$estimate), unit, more, ifelse(is_rate, " cases", ""),
    " (", written_interval(excess, do.call(pmin, sizes[-1]), do.call(pmax, sizes[-1])), ")."
  )
  ifelse(adds_up & finite_or(excess$conf.low * excess$conf.high, 0) > 0, clause, "")
}

plain_findings <- function(means, fit) {
  section_findings(means, fit, paste0(full_terms(means$view, fit), ": ", written(means)))
}

# All the sections' `findings`: the clearest first, and those of `fits` before contrasts. Results
# that have no test are told as they are.
finding_blocks <- function(findings, fits) {
  found <- as.data.frame(data.table::rbindlist(findings, idcol = "section"))
  if (nrow(found) == 0) {
    return(md_text("No result can be shown: each is withheld, or these records cannot tell."))
  }
  section <- found$section
  if (length(unique(section)) > 1) found$sentence <- paste0(section, ". ", found$sentence)
  found <- found[order(!found$is_significant, !section %in% fits, -found$distance), ]
  clear <- sum(found$is_significant)
  tested <- sum(found$tested)
  told <- found$sentence[found$is_significant | tested == 0]
  count <- paste0(
    "Of ", counted(tested, "comparison"), ", ", if (clear == 0) "none" else big(clear),
    if (clear > 1) " are" else " is", " statistically significant.",
    if (clear > 1) " The clearest come first."
  )
  caveat <- "A result that is not statistically significant does not show that there is no
    disparity: its interval says how large one could be."
  c(
    md_text(if (tested > 0) count), md_list(utils::head(told, most_sentences)),
    md_text(if (length(told) > most_sentences) "The tables have the rest."),
    md_text(if (clear < tested) squeezed(caveat))
  )
}
