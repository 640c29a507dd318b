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
    if (!is.null(fit$subset)) paste(", in", fit$subset$label),
    if (!is.null(fit$weights)) ", with sampling weights",
    if (!is.null(fit$controls)) paste(", after allowing for", fit$words$controls),
    if (length(over) > 0) paste(", standardised over", in_prose(over)),
    if (!is.null(fit$exposure)) paste(", per unit of", fit$words$exposure), "."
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
section_findings <- function(results, fit, claim, more = "") {
  table <- results$table
  null <- results$view$comparison$null %||% NA
  interval <- written_interval(results)
  named <- paste0(" (", 100 * fit$level, "% interval ", interval, ")")
  found <- data.frame(
    sentence = paste0(claim, ifelse(nzchar(interval), named, ""), ".", more),
    tested = !is.na(table$conf.low + null),
    is_significant = (table$conf.low > null | table$conf.high < null) %in% TRUE,
    distance = abs(table$estimate - null) / table$std.error
  )
  found[!is.na(table$estimate) & !table$outcome %in% fit$words$mirrored, ]
}

# Such as "Approval: the Black rate is 5 points below the White one (95% interval -7 to -3)".
gap_findings <- function(results, fit) {
  gaps <- results$gaps
  view <- gaps$view
  is_rate <- nzchar(gaps$unit) | !is.null(fit$exposure)
  noun <- ifelse(is_rate, "rate", if (is_of_means(fit)) "mean" else "value")
  has_unit <- grepl(unit_pattern, view$labels$outcome) & !nzchar(gaps$unit)
  unit <- ifelse(has_unit, sub(unit_pattern, " \\2", view$labels$outcome), "")
  view$labels$outcome[has_unit] <- sub(unit_pattern, "\\1", view$labels$outcome[has_unit])
  size <- written(gaps, abs(gaps$table$estimate))
  direction <- paste0(
    size, ifelse(nzchar(gaps$unit), " percentage points", unit),
    ifelse(view$estimate < 0, " below", " above")
  )
  direction[!grepl("[1-9]", size)] <- "level with"
  reference <- full_names(reference_label(fit))
  claim <- paste0(
    row_contexts(view, fit), ": the ", if (!is.null(fit$controls)) "adjusted ",
    full_row_names(view), " ", noun, " is ", direction, " ",
    if (against_rest(fit)) paste("that of", reference) else paste("the", reference, "one")
  )
  more <- paste0(ratio_clause(results$ratios), excess_clause(results$excess, unit, is_rate))
  section_findings(gaps, fit, claim, more)
}

ratio_clause <- function(ratios) {
  text <- if (!is.null(ratios)) written(ratios) else ""
  ifelse(nzchar(text), paste0(" The impact ratio is ", text, "."), "")
}

excess_clause <- function(excess, unit, is_rate) {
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
      " Over the whole group that comes to ", number(signif(abs(table$estimate), 3)), unit, more,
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

# All the sections' findings, the clearest first. Without any that is significant, a few results are
# told as they are.
finding_blocks <- function(sections) {
  found <- lapply(sections, `[[`, "findings")
  titles <- rep(names(sections), vapply(found, NROW, 0L))
  found <- do.call(rbind, unname(found))
  if (nrow(found) == 0) {
    return(md_text("No result can be shown: each is withheld, or these records cannot tell."))
  }
  if (length(unique(titles)) > 1) found$sentence <- paste0(titles, ". ", found$sentence)
  found <- found[order(!found$is_significant, -found$distance), ]
  clear <- sum(found$is_significant)
  told <- if (any(found$tested)) found$is_significant else rep(TRUE, nrow(found))
  c(
    md_text(if (any(found$tested)) count_sentence(clear, sum(found$tested))),
    md_list(capitalised(utils::head(found$sentence[told], most_sentences))),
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
