# From a formula and a data frame to the records that the C core reads (see
# src/core/base/records.h).

result_columns <- c(
  "outcome", "group", "estimate", "std.error", "conf.low", "conf.high",
  "std.error.single", "conf.low.single", "conf.high.single"
)

record_frame <- function(formula, data, groups, weights, omit = FALSE) {
  subgroups <- subgroup_index(formula, data)
  weight <- record_weights(weights, data)
  used <- if (!is.null(weight) && min(weight) == 0) weight > 0
  outcomes <- record_outcomes(formula, data, used, omit)
  list(
    n = nrow(data), groups = length(groups), outcomes = outcomes,
    subgroups = nrow(subgroups$table), subgroup = subgroups$index,
    subgroup_table = subgroups$table, weight = weight,
    label = toString(term_names(operands(formula[[2]], "cbind")))
  )
}

# A bare name must be a column, so that a misspelt one cannot pick up some other
# object. Expressions such as `y > cutoff` may use the formula's environment.
check_variables <- function(term, data, env, arg) {
  for (variable in variables_of(term)) {
    if (variable %in% names(data)) {
      if (sum(names(data) == variable) > 1) data_column(data, variable, arg)
    } else if (is.name(term) || !exists(variable, env)) {
      data_column(data, variable, arg)
    }
  }
}

evaluate_term <- function(term, data, env, labels = FALSE) {
  name <- deparse1(term, backtick = FALSE)
  check_variables(term, data, env, "formula")
  columns <- as.list(data)[intersect(all.vars(term), names(data))]
  tryCatch(
    eval(term, lapply(columns, plain_vector, labels = labels), env),
    error = function(e) abort("{.code {name}} in {.arg formula} failed: {conditionMessage(e)}")
  )
}

# The operands of nested calls to any of `operators`, as a flat list.
operands <- function(term, operators) {
  if (is.call(term) && deparse1(term[[1]]) %in% operators) {
    return(do.call(c, lapply(as.list(term)[-1], operands, operators)))
  }
  list(term)
}

term_names <- function(terms) {
  given <- names(terms) %||% character(length(terms))
  ifelse(nzchar(given), given, vapply(terms, deparse1, "", backtick = FALSE))
}

# list(index, table): each record's subgroup, and a row for each that occurs.
subgroup_index <- function(formula, data) {
  terms <- operands(formula[[3]], c("+", "*", ":", "("))
  terms <- unique(Filter(function(term) !identical(term, 1), terms))
  if (length(terms) == 0) {
    return(list(table = data.frame(row.names = 1L)))
  }
  names <- term_names(terms)
  heads <- vapply(terms, function(term) deparse1(if (is.call(term)) term[[1]] else term), "")
  odd <- heads %in% c("-", "/", "^", "|", "%in%", ".", "0")
  if (any(odd)) {
    abort(
      "The right side of {.arg formula} lists subgroups, and cannot have {.code {names[odd][1]}}.",
      "Write {.code y ~ 1} or {.code y ~ a + b}, and put arithmetic in {.fn I}."
    )
  }
  clash <- intersect(names, result_columns)
  if (length(clash) > 0) {
    abort("The subgroup column {.val {clash}} has the name of a column of the result. Rename it.")
  }
  columns <- Map(function(term, name) {
    value <- evaluate_term(term, data, environment(formula), labels = TRUE)
    value <- check_vector(value, name, nrow(data))
    # Elsewhere, UTF-8 would no longer equal the user's own text.
    if (l10n_info()[["UTF-8"]]) readable(value) else value
  }, terms, names)
  cells <- cell_index(columns, nrow(data))
  table <- list2DF(stats::setNames(lapply(columns, values_at, cells$first), names))
  warn_about_numeric_terms(table)
  list(index = cells$index, table = table)
}

# Row names and a long list of unused levels may identify people, and would be saved.
values_at <- function(x, rows) {
  x <- unname(x[rows])
  if (nlevels(x) > length(unique(x)) + 100) droplevels(x) else x
}

# Users who know lm() may expect such a term to be adjusted for.
warn_about_numeric_terms <- function(table) {
  for (name in names(Filter(is.numeric, table))) {
    count <- length(unique(table[[name]]))
    if (count > 20) {
      warn(
        "{.code {name}} on the right side of {.arg formula} makes a subgroup of each of its
         {big(count)} values.",
        "To adjust for it, use {.code controls = ~ {name}}. For these subgroups without a warning,
         write {.code factor({name})}."
      )
    }
  }
}

# dplyr's groups mean nothing here, which its users may not expect.
warn_about_grouping <- function(data, formula) {
  grouping <- if (inherits(data, "grouped_df")) setdiff(names(attr(data, "groups")), ".rows")
  pooled <- setdiff(grouping, all.vars(formula[[3]]))
  if (length(pooled) > 0) {
    subgroups <- paste(pooled, collapse = " + ")
    warn(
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
  if (inherits(weights, "formula")) weights <- all.vars(weights)
  what <- "`weights`"
  if (is_string(weights)) {
    what <- paste("The `weights` column", describe(weights))
    weights <- data_column(data, weights, "weights")
  }
  weights <- plain_vector(weights)
  if (!is.numeric(weights) || length(weights) != nrow(data)) {
    abort(
      "{what} must be a numeric column's name, or a number for each row, not {describe(weights)}."
    )
  }
  weights <- check_finite(as.double(weights), what, "Each weight must be zero or more.", low = 0)
  if (max(weights) == 0) abort("{what} is zero in every row.")
  if (max(weights) > 1e100 || max(weights) < 1e-100) {
    abort("{what} is too large or small. Rescale it.")
  }
  weights
}
