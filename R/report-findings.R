# What a report's results say, in sentences.

# So many findings get a sentence. A section with more results is one that findings are picked from.
most_sentences <- 12

opening_sentence <- function(fit) {
  outcomes <- fit$statistics$outcome[mean_rows(fit$statistics)]
  outcomes <- setdiff(outcomes, fit$words$mirrored)
  if (length(outcomes) > 8) outcomes <- counted(length(outcomes), "outcome")
  over <- fit$words$of_names(as.character(fit$standardized$over))
  paste0(
    "This compares ", in_prose(outcomes), " between groups, in ", shown_size(fit),
    if (ncol(fit$subgroups) > 0) paste(", by", in_prose(names(fit$subgroups))),
    sub("^(rows )?chosen( rows)?", ", selected from a larger file", fit$subset$label),
    if (!is.null(fit$weights)) ", with sampling weights",
    if (!is.null(fit$controls)) paste(", after allowing for", fit$words$controls),
    if (length(over) > 0) paste(", standardised over", in_prose(over)),
    if (!is.null(fit$exposure)) paste(", per unit of", fit$words$exposure), ".",
    if (!is.null(fit$statistic$line)) {
      paste0(" A positive decision is: ", paste(fit$words$decisions, collapse = "; or "), ".")
    },
    if (!is.null(fit$words$truth)) paste0(" Truly positive is: ", fit$words$truth, ".")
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
  table <- results$table
  null <- results$view$comparison$null %||% NA
  named <- paste0(" (", 100 * fit$level, "% interval ", interval, ")")
  found <- data.frame(
    sentence = paste0(capitalised(claim), ifelse(nzchar(interval), named, ""), ".", more),
    tested = !is.na(table$conf.low + null),
    is_significant = (table$conf.low > null | table$conf.high < null) %in% TRUE,
    distance = abs(table$estimate - null) / table$std.error
  )
  found[!is.na(table$estimate) & !table$outcome %in% fit$words$mirrored, ]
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
  per_time <- if (!is.null(fit$exposure)) paste(" per unit of", fit$words$exposure)
  # Percentages, logarithms and the like do not add up to anything.
  adds_up <- is_rate | !is_percent & view$labels$outcome %in% fit$words$summable
  view$labels$outcome[has_unit] <- sub(unit_pattern, "\\1", view$labels$outcome[has_unit])
  size <- written(gaps, abs(gaps$table$estimate))
  direction <- paste0(
    size, ifelse(is_percent, " percentage points", unit), per_time,
    ifelse(view$estimate < 0, " below", " above")
  )
  direction[!grepl("[1-9]", size)] <- "level with"
  reference <- full_names(reference_label(fit))
  claim <- paste0(
    row_contexts(view, fit), ": the ", if (!is.null(fit$controls)) "adjusted ",
    full_row_names(view), " ", noun, " is ", direction, " ",
    if (against_rest(fit)) paste("that of", reference) else paste("the", reference, "one")
  )
  excess <- excess_clause(results$excess, unit, is_rate, fit)
  more <- paste0(ratio_clause(results$ratios), ifelse(adds_up, excess, ""))
  is_below <- which(gaps$table$conf.high < 0)
  turned <- gaps
  limits <- c("conf.low", "conf.high")
  turned$table[is_below, limits] <- -gaps$table[is_below, rev(limits)]
  section_findings(gaps, fit, claim, more, written_interval(turned))
}

ratio_clause <- function(ratios) {
  text <- if (!is.null(ratios)) written(ratios) else ""
  ifelse(nzchar(text), paste0(" The impact ratio is ", text, "."), "")
}

excess_clause <- function(excess, unit, is_rate, fit) {
  if (is.null(excess)) {
    return("")
  }
  table <- excess$table
  more <- ifelse(table$estimate > 0, " more", ifelse(is_rate, " fewer", " less"))
  limits <- signif(abs(table[c("conf.low", "conf.high")]), 3)
  number <- function(x) written(excess, x, pmax(0L, excess$decimals - 1L))
  ifelse(
    finite_or(table$conf.low * table$conf.high, 0) > 0,
    paste0(
      " Over the whole group", if (!is.null(fit$weights)) ", as its records are weighted,",
      " that comes to ", number(signif(abs(table$estimate), 3)), unit, more,
      ifelse(is_rate, " cases", ""), " (", number(do.call(pmin, limits)), " to ",
      number(do.call(pmax, limits)), ")."
    ),
    ""
  )
}

plain_findings <- function(results, fit) {
  points <- ifelse(results$unit == "points", " percentage points", "")
  claim <- paste0(full_terms(results$view, fit), ": ", written(results), points)
  section_findings(results, fit, claim)
}

# All the sections' findings, the clearest first and contrasts last. Results that have no test are
# told as they are.
finding_blocks <- function(sections) {
  found <- lapply(sections, `[[`, "findings")
  titles <- rep(names(sections), vapply(found, NROW, 0L))
  is_contrast <- rep(vapply(sections, function(x) is.null(x$notes), NA), vapply(found, NROW, 0L))
  found <- do.call(rbind, unname(found))
  if (nrow(found) == 0) {
    return(md_text("No result can be shown: each is withheld, or these records cannot tell."))
  }
  if (length(unique(titles)) > 1) found$sentence <- paste0(titles, ". ", found$sentence)
  found <- found[order(!found$is_significant, is_contrast, -found$distance), ]
  clear <- sum(found$is_significant)
  told <- if (any(found$tested)) found$is_significant else rep(TRUE, nrow(found))
  c(
    md_text(if (any(found$tested)) count_sentence(clear, sum(found$tested))),
    md_list(utils::head(found$sentence[told], most_sentences)),
    md_text(c(
      if (sum(told) > most_sentences) "The tables have the rest.",
      if (clear < sum(found$tested)) {
        paste(
          "A result that is not statistically significant does not show that there is no",
          "disparity: its interval says how large one could be."
        )
      }
    ))
  )
}

capitalised <- function(text) sub("^([a-z])(?=[a-z]*[ :,])", "\\U\\1", text, perl = TRUE)

count_sentence <- function(clear, tested) {
  paste0(
    "Of ", counted(tested, "comparison"), ", ", if (clear == 0) "none" else big(clear),
    if (clear > 1) " are" else " is", " statistically significant",
    if (clear > 1) ". The clearest come first", "."
  )
}
