# From a formula and a data frame to the records that the C core reads (see
# src/core/base/records.h).

result_columns <- c(
  "outcome", "group", "estimate", "std.error", "conf.low", "conf.high",
  "std.error.single", "conf.low.single", "conf.high.single"
)

record_frame <- function(formula, data, groups, weights) {
  subgroups <- subgroup_index(formula, data)
  weight <- record_weights(weights, data)
  outcomes <- record_outcomes(formula, data, if (!is.null(weight) && min(weight) == 0) weight > 0)
  list(
    n = nrow(data), groups = length(groups), outcomes = outcomes,
    subgroups = nrow(subgroups$table), subgroup = subgroups$index,
    subgroup_table = subgroups$table, weight = weight,
    label = toString(term_names(operands(formula[[2]], "cbind")))
  )
}

# A row for each column of the outcomes: its `name`, the number of its `outcome`, its
# range from `low` to `high`, and whether it is a `rate`, with only those two values.
outcome_columns <- function(outcomes) {
  columns <- lapply(outcomes, `[[`, "columns")
  each_column <- function(name) rep(vapply(outcomes, `[[`, 0, name), lengths(columns))
  data.frame(
    name = unlist(columns), outcome = rep(seq_along(outcomes), lengths(columns)),
    low = each_column("low"), high = each_column("high"), rate = each_column("rate") == 1
  )
}

# A bare name must be a column, so that a misspelt one cannot pick up some other
# object. Expressions such as `y > cutoff` may use the formula's environment.
evaluate_term <- function(term, data, env, labels = FALSE) {
  name <- deparse1(term, backtick = FALSE)
  for (variable in all.vars(term)) {
    if (variable %in% names(data)) {
      if (sum(names(data) == variable) > 1) data_column(data, variable, "formula")
    } else if (is.name(term) || !exists(variable, env)) {
      data_column(data, variable, "formula")
    }
  }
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

# `used` marks the rows with weight, unless all have some.
record_outcomes <- function(formula, data, used) {
  terms <- operands(formula[[2]], "cbind")
  names <- term_names(terms)
  if (anyDuplicated(names)) {
    abort("{.arg formula} has the outcome {.val {names[duplicated(names)]}} twice.")
  }
  unname(Map(function(term, name) {
    value <- evaluate_term(term, data, environment(formula))
    as_outcome(check_vector(value, name, nrow(data)), name, used)
  }, terms, names))
}

as_outcome <- function(x, name, used) {
  what <- paste("The outcome", describe(name))
  if (is.character(x)) x <- factor(x, sort(unique(x), method = "radix"))
  if (is.factor(x)) {
    code <- check_finite(as.integer(x), what)
    return(list(
      columns = paste0(name, "=", levels(x)), code = code, centre = 0, scale = 1, low = 0, high = 1,
      rate = TRUE
    ))
  }
  if (!is.numeric(x) && !is.logical(x)) {
    abort("{what} must be numeric, logical or a factor, not {describe(x)}. Convert it.")
  }
  x <- check_finite(as.double(x), what)
  low <- min(x)
  high <- max(x)
  if (max(-low, high) > 1e150) abort("{what} has values beyond 1e150. Rescale it.")
  centre <- min(max(mean(x), low), high)
  scale <- if (low < high) max(high - centre, centre - low) else 1
  values <- if (is.null(used)) value_range(x, low, high) else value_range(x[used])
  c(list(columns = name, value = x, centre = centre, scale = scale), values)
}

# list(low, high, binary, rate). An outcome that is always 0, or always 1, is a rate
# too. One with two other values is not, if one of them occurs only once.
value_range <- function(x, low = min(x), high = max(x)) {
  if (low == high) {
    rate <- low %in% 0:1
    range <- if (rate) list(low = 0, high = 1) else list(low = low, high = high)
    return(c(range, binary = TRUE, rate = rate))
  }
  ends <- function(x) c(sum(x == low), sum(x == high))
  some <- utils::head(x, 1000)
  counts <- if (sum(ends(some)) == length(some)) ends(x) else 0
  binary <- sum(counts) == length(x)
  rate <- binary && (min(counts) > 1 || (low == 0 && high == 1))
  list(low = low, high = high, binary = binary, rate = rate)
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
    check_vector(value, name, nrow(data))
  }, terms, names)
  cells <- cell_index(columns, nrow(data))
  table <- list2DF(stats::setNames(lapply(columns, `[`, cells$first), names))
  list(index = cells$index, table = table)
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
