# From a formula and a data frame to the records that the C core reads (see
# src/core/base/records.h).

result_columns <- c(
  "outcome", "group", "estimate", "std.error", "conf.low", "conf.high",
  "std.error.single", "conf.low.single", "conf.high.single"
)

record_frame <- function(settings, data, groups, weights, frequency) {
  formula <- settings$formula
  subgroups <- subgroup_index(formula, data)
  records <- list(
    n = nrow(data), groups = length(groups), subgroups = nrow(subgroups$table),
    subgroup = subgroups$index, subgroup_table = subgroups$table,
    weight = record_weights(weights, data),
    label = toString(term_names(operands(formula[[2]], "cbind"))),
    # From this many records, replicates take short cuts: see db_is_large(). Tests lower it.
    large = getOption("dualbootstrap.large", 50000L)
  )
  if (!is.null(frequency)) {
    records[c("weight", "frequency")] <- list(frequency * (records$weight %||% 1), frequency)
    if (max(records$weight) == 0) abort("No row has both {.arg weights} and a {.arg frequency}.")
  }
  omit <- settings$missing == "omit"
  records$outcomes <- read_outcomes(statistic_of(settings), formula, data, records, omit)
  records
}

# Which records have weight; NULL if all do.
with_weight <- function(records) {
  if (!is.null(records$weight) && min(records$weight) == 0) records$weight > 0
}

# Some `rows`, as a list with those of each subgroup.
rows_by_subgroup <- function(records, rows) {
  if (records$subgroups == 1) {
    return(list(rows))
  }
  unname(split(rows, as_factor(records$subgroup[rows], as.character(seq_len(records$subgroups)))))
}

# list(index, table): each record's subgroup, and a row for each that occurs.
subgroup_index <- function(formula, data) {
  terms <- operands(formula[[3]], c("+", "*", ":", "("))
  terms <- unique(Filter(function(term) !identical(term, 1), terms))
  if (length(terms) == 0) {
    return(list(table = data.frame(row.names = 1L)))
  }
  subject <- "The right side of `formula` lists subgroups"
  check_plain_terms(terms, subject, "formula", "{.code y ~ 1} or {.code y ~ a + b}")
  names <- term_names(terms)
  clash <- intersect(names, result_columns)
  if (length(clash) > 0) {
    abort("The subgroup column {.val {clash}} has the name of a column of the result. Rename it.")
  }
  columns <- lapply(terms, function(term) {
    value <- category_column(term, data, environment(formula), "formula")
    # Elsewhere, UTF-8 would no longer equal the user's own text.
    if (l10n_info()[["UTF-8"]]) readable_category(value) else value
  })
  cells <- cell_index(columns, nrow(data))
  table <- list2DF(stats::setNames(lapply(columns, values_at, cells$first), names))
  warn_about_numeric_terms(table)
  list(index = cells$index, table = table)
}

readable_category <- function(x) {
  if (is.factor(x)) levels(x) <- as_utf8(levels(x))
  readable(x)
}

# Row names and a long list of unused levels may identify people, and would be saved.
values_at <- function(x, rows) {
  x <- unname(x[rows])
  if (nlevels(x) > length(unique(x)) + 100) droplevels(x) else x
}

# Users who know lm() may expect such a term to be adjusted for.
warn_about_numeric_terms <- function(table) {
  counts <- lengths(lapply(Filter(is.numeric, table), unique))
  for (name in names(which(counts > 20))) {
    warn("numeric_subgroups",
      "{.code {name}} on the right side of {.arg formula} makes a subgroup of each of its
       {big(counts[[name]])} values.",
      "To adjust for it, use {.code controls = ~ {name}}. For these subgroups without a warning,
       write {.code factor({name})}."
    )
  }
}

# dplyr's groups mean nothing here, which its users may not expect.
warn_about_grouping <- function(data, formula) {
  grouping <- if (inherits(data, "grouped_df")) setdiff(names(attr(data, "groups")), ".rows")
  pooled <- setdiff(grouping, all.vars(formula[[3]]))
  if (length(pooled) > 0) {
    subgroups <- paste(pooled, collapse = " + ")
    warn("grouped_data",
      "{.arg data} is grouped by {.val {pooled}}, but its groups are pooled.",
      "For an estimate in each, write {.code ~ {subgroups}} in {.arg formula}. To pool them without
       this warning, ungroup it."
    )
  }
}

record_weights <- function(weights, data) {
  if (is.null(weights)) {
    return(NULL)
  }
  what <- "`weights`"
  if (is_string(weights) || is_one_sided(weights)) {
    what <- paste("The `weights` column", describe(column_label(weights)))
    weights <- column_values(weights, data, "weights")
  }
  weights <- plain_vector(weights)
  if (!is.numeric(weights) || length(weights) != nrow(data)) {
    abort(
      "{what} must be a numeric column's name, or a number for each row, not {describe(weights)}.",
      "A formula has one side, as in {.code ~ 1 / chance}."
    )
  }
  weights <- check_finite(as.double(weights), what, "Each weight must be zero or more.", low = 0)
  if (max(weights) == 0) abort("{what} is zero in every row.")
  if (max(weights) > 1e100 || max(weights) < 1e-100) {
    abort("{what} is too large or small. Rescale it.")
  }
  weights
}

# A row of weight zero counts for nothing.
counted_rows <- function(records) which(rep_len(with_weight(records) %||% TRUE, records$n))
