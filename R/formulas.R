# Users' formulas, evaluated in their data. Every argument that takes one comes through
# evaluate_term(): weights as one piece of arithmetic, and the others term by term.

# With `labels`, the term is a category: see plain_vector().
evaluate_term <- function(term, data, env, arg = "formula", labels = FALSE) {
  name <- deparse1(term, backtick = FALSE)
  check_variables(term, data, env, arg)
  value <- tryCatch(
    eval(term, term_inputs(term, data, labels), env),
    error = function(e) abort("{.code {name}} in {.arg {arg}} failed: {conditionMessage(e)}")
  )
  if (inherits(value, "AsIs")) oldClass(value) <- setdiff(oldClass(value), "AsIs")
  plain_vector(check_vector(value, name, nrow(data)), labels)
}

# The columns that an expression names.
term_inputs <- function(term, data, labels = FALSE) {
  lapply(as.list(data)[intersect(all.vars(term), names(data))], term_input, labels)
}

# Integers that a double cannot hold keep their class, so that factor() and == see every digit.
term_input <- function(x, labels = FALSE) if (is_long_integer(x)) x else plain_vector(x, labels)

# A bare name must be a column, so that a misspelt one cannot pick up some other
# object. Expressions such as `y > cutoff` may use the formula's environment.
check_variables <- function(term, data, env, arg) {
  for (variable in variables_of(term)) {
    found <- sum(names(data) %in% variable)
    is_object <- found == 0 && !is.name(term) && exists(variable, env)
    if (found != 1 && !is_object) data_column(data, variable, arg)
  }
}

# As all.vars(), without the `b` of a$b.
variables_of <- function(term) {
  if (is.call(term)) intersect(all.vars(term), globals::findGlobals(term)) else all.vars(term)
}

# The operands of nested calls to any of `operators`, as a flat list.
operands <- function(term, operators) {
  if (called(term) %in% operators) {
    return(do.call(c, lapply(as.list(term)[-1], operands, operators)))
  }
  list(term)
}

# The name of the function that a term calls, without its package; "" if it is no call.
called <- function(term) {
  if (is.call(term)) sub("^[[:alnum:].]+:::?", "", deparse1(term[[1]])) else ""
}

term_names <- function(terms) {
  given <- names(terms) %||% character(length(terms))
  ifelse(nzchar(given), given, vapply(terms, deparse1, "", backtick = FALSE))
}

# The names of columns as a formula; anything else as it is.
as_terms <- function(x) {
  if (!is.character(x) || length(x) == 0 || anyNA(x)) {
    return(x)
  }
  terms <- Reduce(function(a, b) call("+", a, b), lapply(x, as.name))
  stats::as.formula(call("~", terms), baseenv())
}

is_one_sided <- function(x) inherits(x, "formula") && length(x) == 2

# What a term of another package's models means there, and how to say that here.
foreign_terms <- c(
  offset = "For events per unit of person-time, give the time itself as {.arg exposure}. For an
            offset on the outcome's own scale, subtract it.",
  cluster = "Give the clusters as {.arg cluster}.",
  strata = "Give a design's strata as {.arg strata}, and subgroups as plain columns."
)

check_foreign_terms <- function(terms, arg, refused = names(foreign_terms)) {
  for (term in Filter(function(term) called(term) %in% refused, terms)) {
    abort("{.arg {arg}} cannot have {.code {deparse1(term)}}.", foreign_terms[[called(term)]])
  }
}

# An argument that lists categories, such as `cluster` or `cells`, as it is kept: NULL, the names
# of columns, or a formula that computes some.
check_categories <- function(x, arg = deparse(substitute(x))) {
  force(arg)
  valid <- is_one_sided(x) || (is.character(x) && length(x) > 0 && all(vapply(x, is_string, NA)))
  if (!is.null(x) && !valid) {
    abort(
      "{.arg {arg}} must name one or more columns, not be {describe(x)}.",
      "Give strings, or a formula with one side such as {.code ~ state + substr(zip, 1, 3)}."
    )
  }
  terms <- category_terms(x, arg)
  if (!is.null(x) && all(vapply(terms, is.name, NA))) term_names(terms) else x
}

# Crossed and nested terms make the same categories as their sum.
category_terms <- function(x, arg = "cells") {
  if (!inherits(x, "formula")) {
    return(lapply(unname(x), as.name))
  }
  terms <- unique(operands(x[[2]], c("+", "*", ":", "(", "/", "%in%")))
  check_plain_terms(terms, paste0("`", arg, "` lists columns"), arg, "{.code ~ a + b}")
}

check_plain_terms <- function(terms, subject, arg, example) {
  is_odd <- function(term) {
    called(term) %in% c("-", "/", "^", "|", "%in%") || identical(term, quote(.)) || is.atomic(term)
  }
  for (term in Filter(is_odd, terms)) {
    abort(
      "{subject}, and cannot have {.code {deparse1(term)}}.",
      paste0("Write ", example, ", and put arithmetic in {.fn I}.")
    )
  }
  check_foreign_terms(terms, arg)
  terms
}

category_names <- function(x) term_names(category_terms(x))

# The same with one more column.
with_category <- function(x, name) {
  if (!inherits(x, "formula")) {
    return(union(x, name))
  }
  x[[2]] <- call("+", x[[2]], as.name(name))
  x
}

# A formula's terms, as lm() has them with a subset: computed from all the data, and then cut to
# some `rows`. Anything else is left for named_columns().
computed_in_rows <- function(x, data, rows, arg) {
  if (is.null(rows) || !inherits(x, "formula")) {
    return(x)
  }
  structure(lapply(category_columns(data, x, arg), `[`, rows), class = "computed_columns")
}

category_columns <- function(data, x, arg) {
  terms <- category_terms(check_categories(x, arg), arg)
  lapply(stats::setNames(terms, term_names(terms)), category_column, data, environment(x), arg)
}

# A named list of columns, none with a missing value.
named_columns <- function(data, x, arg) {
  columns <- if (inherits(x, "computed_columns")) unclass(x) else category_columns(data, x, arg)
  for (name in names(Filter(anyNA, columns))) {
    abort_data(
      "The {.arg {arg}} column {.val {name}} is missing in {first_row(is.na(columns[[name]]))}.",
      "Fill in or remove those rows.",
      if (arg == "cells") "Or make them a cell of their own, with {.code ~ addNA({name})}."
    )
  }
  lapply(columns, readable)
}

category_column <- function(term, data, env, arg) {
  column <- evaluate_term(term, data, env, arg, labels = TRUE)
  if (is.double(column) && !is.object(column)) warn_about_digits(column, deparse1(term))
  column
}

# A double tells apart what should be one category, or has already merged what should be several.
warn_about_digits <- function(column, name) {
  values <- unique(column)
  values <- values[is.finite(values)]
  if (any(abs(values) >= 2^53)) {
    warn("long_numbers",
      "{.code {name}} has numbers too long for a double to hold, so different ones may have been
       merged when they were read.", "Read identifiers as text, or as {.cls integer64}."
    )
  }
  fractions <- values[abs(values) < 1e12]
  twins <- fractions[duplicated(signif(fractions, 14))]
  if (length(twins) > 0) {
    warn("rounding",
      "{.code {name}} has values that differ only by rounding error, and they are kept apart. See
       {first_row(column %in% twins)}.", "To merge them, use {.fn round}."
    )
  }
}

# An argument that is NULL, names a column, or is a one-sided formula such as the `example`.
check_column <- function(x, example, arg = deparse(substitute(x))) {
  if (!is.null(x) && !is_string(x) && !is_one_sided(x)) {
    abort(
      "{.arg {arg}} must name a column, not be {describe(x)}.",
      "Give a string, or a formula with one side such as {.code {example}}."
    )
  }
  bare_columns(x)
}

column_label <- function(x) if (is_one_sided(x)) deparse1(x[[2]]) else x

column_values <- function(x, data, arg) {
  if (is_string(x)) {
    return(plain_vector(data_column(data, x, arg)))
  }
  evaluate_term(x[[2]], data, environment(x), arg)
}
