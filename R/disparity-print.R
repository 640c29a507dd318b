#' Print a disparity fit
#'
#' Shows the means and gaps, the sources of uncertainty that the intervals include and those that
#' they do not, and then any cautions, most serious first.
#'
#' The interval is the dual-bootstrap's. Where misfit is allowed for, a line splits the gaps'
#' variance into chance and imputation. Otherwise the single-bootstrap's interval is added if some
#' limit differs by over a twentieth of the width. A mean whose interval spans its whole range is
#' "not identified", as is any comparison with it. `as.data.frame()` has all the numbers.
#'
#' @param x A fit from [disparity()].
#' @param digits Whole number of significant digits for the standard errors.
#' @param rows Whole number: the most rows to show in each table.
#' @param ... Not used.
#' @inheritParams disparity-methods
#' @return `x`, invisibly.
#' @seealso [summary.disparity()] for diagnostics.
#' @examples
#' race <- race_bisg("surname", "zip")
#' print(disparity(approved ~ 1, simulated_loans, race, seed = 1), digits = 1)
#' @export
print.disparity <- function(x, digits = 2, rows = 36, ..., simultaneous = FALSE, min_count = 0) {
  check_dots(..., harmless = print_arguments)
  fit <- guarded(check_fit(x, "x"), min_count)
  notes <- noting(print_results(fit, digits, rows, simultaneous, min_count), fit$notes, TRUE)
  print_notes(guarded_notes(notes, fit, min_count))
  invisible(x)
}

print_results <- function(fit, digits, rows, simultaneous, min_count) {
  print_fields(fit_fields(fit), shown_fields(fit, simultaneous, min_count))
  rows <- check_whole(rows, 1)
  tables <- interval_tables(fit)
  for (what in Filter(function(x) offers(fit, x), c("means", "gaps", usual_ratios(fit)))) {
    view <- comparison_view(fit, what, if (simultaneous) Inf else rows)
    view <- shown_view(view, fit, simultaneous, min_count)
    view <- cut_view(view, utils::head(seq_along(view$estimate), rows))
    table <- interval_frame(view, fit, tables)
    unidentified <- is_unidentified(view, fit, tables$dual)
    line <- if (what == "ratios" && has_intervals(fit)) statistic_of(fit)$line
    sides <- if (!is.null(line)) line_sides(table, line)
    print_wrapped(c("", view$comparison$title(fit)))
    print_estimates(table, fit, digits, rows, view$size, more = sides, unidentified = unidentified)
    caution_about_unidentified(unidentified)
  }
  if (has_intervals(fit)) {
    writeLines("")
    print_fields(uncertainty_fields(fit))
  }
}

# A column for the ratio that a statistic's users are held to.
line_sides <- function(table, line) {
  side <- data.table::fcase(table$conf.high < line, "under", table$conf.low < line, "straddles")
  stats::setNames(list(replace(side, is.na(side), "")), format(line))
}

fit_fields <- function(fit) {
  merged <- vapply(fit$combine, paste, "", collapse = " + ")
  c(
    Disparity = paste0(deparse1(fit$formula), ", ", shown_size(fit)),
    statistic_of(fit)$fields, record_fields(fit), standard_field(fit),
    "Race model" = fit$race$label, "Raked to" = if (is.numeric(fit$shares)) shares_label(fit),
    "Shares, estimated from names" = if (!is.null(fit$make_up)) {
      toString(paste(names(fit$make_up), percent(fit$make_up, 1L)))
    },
    "Corrected for sorting into" = fit$sorted,
    Combined = if (length(merged) > 0) paste(names(merged), "=", merged, collapse = "; "),
    Estimator = estimator_label(fit),
    Given = if (length(fit$estimator$given) > 0) toString(column_label(fit$estimator$given)),
    Controls = controls_label(fit), Slopes = slopes_label(fit),
    Model = if (is_curved(fit)) paste(family_label(fit), "regression, with predictive margins")
  )
}

controls_label <- function(fit) if (!is.null(fit$controls)) deparse1(fit$controls[[2]])

slopes_label <- function(fit) {
  if (!is.null(fit$controls) && nrow(unstandardized(fit)$subgroups) > 1) {
    paste0(
      if (fit$shared_slopes) "shared by the subgroups" else "each subgroup's own",
      ", with means over ", if (fit$common_margins) "all the records" else "its own records"
    )
  }
}

shown_fields <- function(fit, simultaneous, min_count) {
  together <- if (check_flag(simultaneous) && has_intervals(fit)) "; simultaneous in each table"
  c(
    Intervals = paste0(interval_label(fit), together),
    Blank = if (is_number(min_count) && min_count > 0) withheld_rule(fit, min_count)
  )
}

withheld_rule <- function(fit, min_count) {
  rule <- if (has_exact_counts(fit)) {
    "members, events or other records, and any from which those could be worked out"
  } else {
    "expected members, or on a subgroup with so few events or other records. An imputed count is of
     no identifiable people, so it needs no more"
  }
  lacking <- ". Also withheld: any that would tell of a few people whom only some results include"
  if (isTRUE(fit$differs)) rule <- paste0(rule, lacking)
  paste("results that rest on under", min_count, squeezed(rule))
}

# What such a fit's results are usually given as.
usual_ratios <- function(fit) {
  as_rates <- !is.null(fit$exposure) || !is.null(statistic_of(fit)$line)
  switch(if (as_rates) "log" else family_of(fit)$link, logit = "odds_ratios", log = "ratios")
}

weight_name <- function(weights) {
  if (inherits(weights, "replicate_weights")) {
    return("the survey design's")
  }
  if (is.numeric(weights)) "given for each row" else column_label(weights)
}

weight_label <- function(weights) {
  plain <- if (is.numeric(weights)) "%s, as sampling weights" else "`%s`, as sampling weights"
  sprintf(if (inherits(weights, "replicate_weights")) "%s" else plain, weight_name(weights))
}

shares_label <- function(fit) {
  shares <- if (is.null(fit$make_up)) fit$shares else "estimate"
  if (is.numeric(shares)) toString(paste(names(shares), signif(shares, 3))) else shares
}

record_fields <- function(fit) {
  subset <- fit$subset
  omitted <- fit$omitted[fit$omitted > 0]
  has <- if (is.null(fit$controls)) "Records with a value" else "Records with it and every control"
  left_out <- c(omitted, subset$undecided, subset$n - subset_size(subset))
  is_guarded <- hides_size(fit) || any(left_out > 0 & left_out < fit[["least"]] %||% 0)
  c(
    Frequency = sprintf("each row stands for `%s` records", column_label(fit$frequency)),
    Weights = weight_label(fit$weights),
    Subset = if (is_guarded) subset$label else if (!is.null(subset)) {
      paste0(
        subset$label, ", ", big(subset_size(subset)), " of ", counted(subset$n, "row"),
        if (subset$undecided > 0) paste0(" (NA in ", big(subset$undecided), ")")
      )
    },
    if (length(omitted) > 0 && is_guarded) {
      c("Omitted" = paste("records that lack", toString(names(omitted)), "or any control"))
    } else if (length(omitted) > 0) {
      counts <- paste(big(fit$selected - omitted), "for", names(omitted), collapse = "; ")
      stats::setNames(paste0(counts, " (of ", big(fit$selected), ")"), has)
    }
  )
}

has_intervals <- function(fit) fit$variance$kind != "none"

interval_label <- function(fit) {
  variance <- fit$variance
  if (!has_intervals(fit)) {
    return("none (point estimates only)")
  }
  count <- replicate_count(variance)
  seed <- format(fit$seed, scientific = FALSE)
  origin <- c(variance$origin, if (count > 0) paste(counted(count, "replicate"), "with seed", seed))
  cause <- if (fit$interval == "centered" && !is.null(variance$basis)) widened_for(variance)
  paste0(
    100 * fit$level, "% ", fit$interval, sprintf(" and widened for %s", cause), ", from ",
    paste(origin, collapse = " and ")
  )
}
