# Tables of results, as people read them: in a printout, a plot or a report.

# The columns that tell a table's rows apart.
label_columns <- function(table, fit) {
  out <- table[c(if (has_several_outcomes(fit)) "outcome", names(fit$subgroups), "group")]
  is_number <- vapply(out, function(x) is.double(x) && !is.object(x), NA)
  out[is_number] <- lapply(out[is_number], value_names)
  if (!all(out$group %in% fit$groups)) names(out)[[ncol(out)]] <- tolower(statistic_noun(fit))
  out
}

# Is some limit of the single interval over a twentieth of the dual's width from that one's? It is
# never shown beside an allowance for misfit, or from a table that lacks it.
shows_single <- function(table, fit) {
  low <- abs(table$conf.low - table[["conf.low.single"]])
  apart <- pmax(low, abs(table$conf.high - table[["conf.high.single"]]))
  is.null(fit$variance$shifts) && any(apart > (table$conf.high - table$conf.low) / 20, na.rm = TRUE)
}

# For a plot or a report: a view's figures, with each row's `label` and `unit`, and any `note` in
# their place.
shown_figures <- function(view, fit) {
  table <- result_frame(view, fit)
  unidentified <- is_unidentified(view, fit)
  cbind(
    without_rows(table[setdiff(result_columns, "group")], unidentified),
    p.value = replace(table[[ncol(table) - length(view$last)]], unidentified, NA),
    label = full_row_names(view), unit = percent_units(view, fit),
    note = row_notes(unidentified, view$blank)
  )
}

row_notes <- function(unidentified, withheld = NULL) {
  replace(ifelse(unidentified, not_identified, ""), withheld, "withheld")
}

not_identified <- "not identified"

# For each row of a view: does it rest on a mean whose interval spans all of its range?
is_unidentified <- function(view, fit, table = interval_table(fit, "dual")) {
  rows <- intersect(unlist(view$inputs), mean_rows(fit$statistics))
  if (!has_intervals(fit) || length(rows) == 0) {
    return(logical(length(view$estimate)))
  }
  means <- new_view(compare_means(), fit$statistics, list(own = rows))
  limits <- interval_matrix(means, fit, "dual", table = table)
  width <- pmin(limits[, 3], means$high) - pmax(limits[, 2], means$low)
  spanning <- rows[which(width >= 0.98 * (means$high - means$low) & width > 0)]
  Reduce(`|`, lapply(view$inputs, `%in%`, spanning)) & !(view$blank %||% FALSE)
}

# For each row of a view: "%" if it is a rate, "points" if it is a difference of rates, or else "".
percent_units <- function(view, fit) {
  means <- fit$statistics[mean_rows(fit$statistics), ]
  is_rate <- means$kind == "rate" & means$low == 0 & means$high == 1 & is.null(fit$exposure)
  of_rates <- !view$labels$outcome %in% means$outcome[!is_rate]
  switch(view$comparison$unit %||% "none",
    mean = ifelse(of_rates, "%", ""), difference = ifelse(of_rates, "points", ""),
    share = rep("%", length(of_rates)), character(length(of_rates))
  )
}

# For each mean.
are_rates <- function(fit) nzchar(percent_units(comparison_view(fit, "means"), fit))

in_percent <- function(figures, unit) {
  columns <- grep("^(estimate|std|conf|from)", names(figures))
  replace(figures, columns, figures[columns] * ifelse(nzchar(unit), 100, 1))
}

# Each outcome gets the decimals that its smallest standard error needs. A rate without events has
# none, but has an interval.
shown_decimals <- function(table, digits) {
  spread <- (table$conf.high - table$conf.low) / 4
  unit <- ifelse(table$std.error > finite_or(spread, 0) / 1e6, table$std.error, spread)
  unit <- ifelse(is.na(unit), abs(table$estimate) / 100, unit)
  unit[is.na(unit) | unit == 0] <- Inf
  unit <- stats::ave(unit, table$outcome, FUN = min)
  as.integer(pmin(12, pmax(0, check_whole(digits, 1, 15) - 1 - floor(log10(unit)))))
}

without_rows <- function(table, rows) {
  table[rows, intersect(result_columns[-(1:2)], names(table))] <- NA
  table
}

# The first `rows` of a table that has `size` in all. Any `more` columns of text come last.
print_estimates <- function(table, fit, digits, rows, size = nrow(table), heading = "estimate",
                            more = NULL, unidentified = logical(nrow(table))) {
  unidentified <- utils::head(unidentified, check_whole(rows, 1))
  shown <- without_rows(utils::head(table, rows), unidentified)
  text <- function(name) fixed_digits(shown[[name]], shown_decimals(shown, digits))
  limits <- function(low, high) paste0("[", text(low), ", ", text(high), "]")
  values <- stats::setNames(list(text("estimate")), heading)
  if (has_intervals(fit)) {
    has_both <- shows_single(shown, fit)
    interval <- if (has_both) "dual interval" else paste0(100 * fit$level, "% interval")
    values[c("s.e.", interval)] <- list(text("std.error"), limits("conf.low", "conf.high"))
    if (has_both) values[["single interval"]] <- limits("conf.low.single", "conf.high.single")
  }
  values <- lapply(c(values, more), replace, unidentified, "")
  if (any(unidentified)) values[[3]][unidentified] <- not_identified
  print_table_within(label_columns(shown, fit), values, c("single interval", "s.e."))
  if (size > rows) {
    writeLines(paste("... and", counted(size - rows, "more row"), "in as.data.frame()"))
  }
}

# With no sign on a zero.
fixed_digits <- function(x, decimals) {
  sub("^-(?=[0.]*$)", "", sprintf("%.*f", decimals, x), perl = TRUE)
}

percent <- function(share, decimals = 0L) {
  ifelse(is.na(share), NA, paste0(fixed_digits(100 * share, decimals), "%"))
}

fits_console <- function(...) {
  columns <- joined_columns(...)
  widest <- function(x, name) max(nchar(c(name, format(x)), "width", keepNA = FALSE))
  sum(1 + mapply(widest, columns, names(columns))) < getOption("width")
}

# Prints the labels and values in the console's width. If need be, all labels but the last become
# headings, and then the `spare` values are left out in turn.
print_table_within <- function(labels, values, spare = NULL) {
  needed <- values[!names(values) %in% utils::head(spare, 1)]
  headed <- if (!fits_console(labels, needed)) seq_len(length(labels) - 1)
  own <- labels[setdiff(seq_along(labels), headed)]
  spare <- intersect(spare, names(values))
  for (name in spare) if (!fits_console(own, values)) values[[name]] <- NULL
  dropped <- setdiff(spare, names(values))
  table <- joined_columns(own, values)
  headings <- rep_len(named_values(labels[headed]), nrow(table))
  for (rows in split(seq_len(nrow(table)), data.table::rleid(headings))) {
    if (length(headed) > 0) print_wrapped(headings[[rows[[1]]]])
    print(table[rows, , drop = FALSE], row.names = FALSE)
  }
  if (length(dropped) > 0) writeLines(paste0("(No room for: ", toString(dropped), ")"))
}
