#' Known race, or probabilities made elsewhere
#'
#' Uses known race, or probabilities such as those from wru, birdie or surgeo. Their own uncertainty
#' is unknown, so dual- and single-bootstrap results are the same.
#'
#' @param columns Character vector, which names one of these in the records:
#'   * A column of probabilities, 0/1 or logical values **for each group**. Any names of the vector
#'     name the groups. Each row must sum to 1 within 0.02, and is rescaled.
#'   * **One column of known race**: a factor, text or haven-labelled, with none missing. The groups
#'     are the levels that occur, or the sorted texts.
#'   * **One column of probabilities**, 0/1 or logical values. `c(black = "p")` gives the groups
#'     `"not black"` and `"black"`.
#'
#'   Or a **data frame or matrix**, which the model then holds, with a row for each record in the
#'   same order and a named column for each group: wru's `pred.*`, birdie's `pr_*`, or else those
#'   from 0 to 1. Groups keep these names, which are understood in matching labels of race.
#' @param geo Character vector: the columns of the places that the probabilities were made with.
#'   [estimator_within()] compares records within them. [disparity()] needs it, unless race is known
#'   or an `estimator` is named.
#' @param surname String: the column of surnames. Give it, so that intervals can allow for what
#'   surnames say of the outcome apart from race ([disparity-selection]).
#' @inherit race_bisg return
#' @examples
#' p <- predict(race_bisg("surname", "zip"), simulated_loans)
#' race <- race_fixed(p, geo = "zip", surname = "surname")
#' coef(disparity(approved ~ 1, simulated_loans, race, replicates = 0), "gaps")
#' disparity(approved ~ 1, simulated_loans, race_fixed("race"), reference = "white", seed = 1)
#' @export
race_fixed <- function(columns, geo = NULL, surname = NULL) {
  geo <- if (!is.null(geo)) check_columns(geo)
  if (!is.null(surname)) check_string(surname)
  if (is.data.frame(columns) || is.matrix(columns)) {
    values <- probability_columns(columns)
    model <- race_fixed(names(values), geo, surname)
    others <- utils::head(setdiff(colnames(columns), names(values)), 20)
    model$values <- values
    if (is.data.frame(columns)) model$patterns <- lapply(as.list(columns)[others], row_pattern)
    return(model)
  }
  if (!is.character(columns) || any(is.na(columns) | duplicated(columns))) {
    abort("{.arg columns} must name a different column for each group, not be {describe(columns)}.")
  }
  names <- names(columns) %||% columns
  names <- unname(ifelse(nzchar(names), names, columns))
  new_race_model(
    "race_fixed", if (length(columns) != 1) check_groups(names, "`columns`"),
    paste("probabilities in", toString(columns)),
    excluded = "the probabilities, which were made elsewhere", columns = unname(columns),
    name = if (length(columns) == 1) names, geo = geo, surname = surname,
    account = "elsewhere"
  )
}

# The first set of columns that adds up to 1: wru's or birdie's, any with their prefixes, any that
# are named like groups, or all with numbers from 0 to 1.
probability_columns <- function(x) {
  if (is.null(colnames(x))) abort("The matrix in {.arg columns} needs the groups as column names.")
  is_share <- function(column) {
    (is.numeric(column) || is.logical(column)) && !any(column < 0 | column > 1, na.rm = TRUE)
  }
  columns <- Filter(is_share, lapply(as.data.frame(x), function(x) unname(plain_vector(x))))
  names <- names(columns)
  kept <- !names %in% paste0("se_", names)
  prefixed <- kept & grepl("^(pred[.]|pr_)", names)
  usual <- kept & !is.na(group_among(plain_label(names), c(usual_labels, package_labels)))
  adds_up <- function(set) {
    isTRUE(abs(stats::median(Reduce(`+`, columns[set]), na.rm = TRUE) - 1) < 0.02)
  }
  set <- Find(adds_up, Filter(any, list(prefixed & usual, prefixed, usual & !prefixed, kept)))
  if (is.null(set) && sum(kept) != 1) {
    found <- "No column lies from 0 to 1."
    if (length(names) > 0) found <- "Those from 0 to 1 are {.val {names}}."
    abort(
      paste("{.arg columns} must have a probability for each group, which add up to 1.", found),
      "Give it just those columns, and divide percentages by 100. For known race, name its column."
    )
  }
  list2DF(columns[set %||% kept])
}

# Digests of which of a column's rows are alike, and of how many are. They reveal no value.
row_pattern <- function(x) {
  found <- distinct(if (is.atomic(x) && is.null(dim(x)) && !is.raw(x) && !is.complex(x)) x else 0)
  c(.Call(C_digest, list(found$index)), .Call(C_digest, list(sort(found$size))))
}

# A model that holds its records' probabilities is cut to the `rows` of the data that are used.
race_in_rows <- function(model, rows, data) {
  if (is.null(model[["values"]])) {
    return(model)
  }
  if (nrow(model$values) != nrow(data)) {
    abort(
      "{.fn race_fixed} was given {counted(nrow(model$values), 'row')} of probabilities, for
       {counted(nrow(data), 'record')}.",
      "Give a row for each record, in the same order, or bind them to the records as columns."
    )
  }
  for (name in intersect(names(model$patterns), names(data))) {
    if (identical(model$patterns[[name]] == row_pattern(data[[name]]), c(FALSE, TRUE))) {
      abort(
        "The probabilities' rows are in another order than the records', as {.val {name}} shows.",
        "Sort both alike, or take the records from the same data frame."
      )
    }
  }
  replace(model, c("values", "patterns"), list(take_rows(model$values, rows), NULL))
}

#' @rawNamespace S3method(settled_race, race_fixed, settled_fixed)
settled_fixed <- function(model, data) {
  if (!is.null(model$groups)) {
    return(model)
  }
  column <- column_with_labels(model[["values"]] %||% data, model$columns, "columns")
  if (is.numeric(column) || is.logical(column)) {
    model$groups <- c(paste("not", model$name), model$name)
    return(model)
  }
  labels <- known_labels(column, model$columns)
  found <- sort(unique(labels), method = "radix")
  if (is.factor(column)) found <- intersect(as_utf8(levels(column)), found)
  model$groups <- check_groups(found, paste("The race column", describe(model$columns)))
  model[c("label", "excluded", "known")] <- list(paste("known, in", model$columns), NULL, TRUE)
  model
}

known_labels <- function(column, name) {
  found <- distinct(column)
  labels <- as_utf8(as.character(found$values))
  unknown <- is.na(labels) | !nzchar(trim_spaces(labels))
  if (any(unknown)) {
    abort_data(
      "The race column {.val {name}} is missing in {first_row(unknown[found$index])}.",
      "Give those rows a label of their own, or leave them out with {.arg subset}."
    )
  }
  labels[found$index]
}

known_membership <- function(model, data) {
  labels <- known_labels(column_with_labels(data, model$columns, "columns"), model$columns)
  group <- match(labels, model$groups)
  if (anyNA(group)) {
    abort_data(
      "The race column {.val {model$columns}} has {describe(labels[is.na(group)][[1]])} in
       {first_row(is.na(group))}, but the model's groups are {.val {model$groups}}."
    )
  }
  diag(length(model$groups))[group, , drop = FALSE]
}

given_probabilities <- function(model, data) {
  p <- matrix(0, nrow(data), length(model$columns))
  for (k in seq_along(model$columns)) {
    name <- model$columns[[k]]
    column <- plain_vector(data_column(data, name, "columns"))
    if (!is.numeric(column) && !is.logical(column)) {
      abort("The column {.val {name}} must hold probabilities, not be {describe(column)}.")
    }
    p[, k] <- check_finite(column, paste("The probability in", describe(name)), low = 0)
  }
  if (ncol(p) > 1) {
    return(check_probabilities(p, "The probability"))
  }
  if (any(p > 1)) {
    abort_data(
      "The probability in {.val {model$columns}} is over 1 in {first_row(p > 1)}.",
      "Divide percentages by 100. If the numbers are codes for groups, make them a factor."
    )
  }
  cbind(1 - p, p)
}

#' @rawNamespace S3method(race_source, race_fixed, fixed_source)
fixed_source <- function(model, data) {
  given <- race_in_rows(model, NULL, data)[["values"]] %||% data
  read <- if (isTRUE(model$known)) known_membership else given_probabilities
  p <- read(model, given)
  surnames <- function() {
    found <- distinct(as.character(column_with_labels(data, model$surname, "surname")))
    name <- join_name(capital_name(as_utf8(found$values)))
    list(name = (distinct(name)$index * !is.na(name))[found$index])
  }
  c(fixed_probabilities(p, model$groups), list(
    linearise = linear_fixed, known = isTRUE(model$known) || sum(p == 1) == nrow(p),
    places = lapply(model[["geo"]], column_with_labels, data = data, arg = "geo"),
    surnames = if (!is.null(model[["surname"]])) surnames
  ))
}

linear_fixed <- function(source) list(x = numeric(), terms = 0L, covariance = function(slopes) 0)

fixed_probabilities <- function(p, groups) {
  list(kind = "fixed", n = nrow(p), groups = groups, fitted = p)
}
