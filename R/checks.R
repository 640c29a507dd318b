# Argument checks. Each returns the value, and names the argument when it fails.

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x) && nzchar(x)

is_number <- function(x) is.numeric(x) && length(x) == 1 && is.finite(x)

has_names <- function(x) !is.null(names(x)) && !anyNA(names(x)) && all(nzchar(names(x)))

check_string <- function(x, arg = deparse(substitute(x))) {
  if (!is_string(x)) abort("{.arg {arg}} must be one string, not {describe(x)}.")
  x
}

check_flag <- function(x, arg = deparse(substitute(x))) {
  if (!isTRUE(x) && !isFALSE(x)) abort("{.arg {arg}} must be TRUE or FALSE, not {describe(x)}.")
  x
}

check_choice <- function(x, choices, arg = deparse(substitute(x))) {
  if (!is_string(x) || !x %in% choices) {
    abort("{.arg {arg}} must be {.or {.val {choices}}}, not {describe(x)}.")
  }
  x
}

check_whole <- function(x, low, high = .Machine$integer.max, arg = deparse(substitute(x))) {
  if (!is_number(x) || x != round(x) || x < low || x > high) {
    abort("{.arg {arg}} must be a whole number from {big(low)} to {big(high)}, not {describe(x)}.")
  }
  as.integer(x)
}

check_fraction <- function(x, arg = deparse(substitute(x))) {
  if (!is_number(x) || x <= 0 || x >= 1) {
    abort("{.arg {arg}} must be a number between 0 and 1, such as 0.95, not {describe(x)}.")
  }
  x
}

check_data <- function(x, arg = deparse(substitute(x)), empty = FALSE) {
  if (inherits(x, c("svyrep.design", "survey.design"))) {
    abort(
      "{.arg {arg}} must be a data frame here, not a survey design.",
      "Give its records, {.code design$variables}."
    )
  }
  if (is_lazy_table(x)) {
    abort("{.arg {arg}} must be a data frame here.", "Fetch it with {.fn dplyr::collect}.")
  }
  if (!is.data.frame(x)) abort("{.arg {arg}} must be a data frame, not {describe(x)}.")
  if (!empty && nrow(x) == 0) abort("{.arg {arg}} has no rows.")
  x
}

# `rule` is a cli template for what each of the `valid` rows keeps to.
check_each_row <- function(valid, rule, env = parent.frame()) {
  if (!all(valid)) abort_data(paste0(rule, ", but is not in ", first_row(!valid), "."), env = env)
}

check_formula <- function(formula, example) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort("{.arg formula} must have two sides, like {.code {example}}, not {describe(formula)}.")
  }
  formula
}

check_groups <- function(groups, what) {
  if (length(groups) < 2 || length(groups) > limits$groups) {
    abort("{what} must have from 2 to {limits$groups} groups, but has {length(groups)}.")
  }
  if (anyDuplicated(tolower(groups))) {
    twice <- groups[anyDuplicated(tolower(groups))]
    others <- setdiff(groups[tolower(groups) == tolower(twice)], twice)
    also <- if (length(others) > 0) paste(", also as", describe(others[[1]])) else ""
    abort("{what} has the group {.val {twice}} twice{also}.", "Rename or remove one.")
  }
  groups
}

# For a method whose generic has dots. Other packages pass it some that are `harmless`.
check_dots <- function(..., harmless = NULL) {
  given <- ...names() %||% character(...length())
  given <- setdiff(ifelse(given %in% c("", NA), "an unnamed one", given), harmless)
  if (length(given) > 0) abort("Unused argument{?s}: {given}. Check the spelling.")
}

# What print() passes on to the elements of a list.
print_arguments <- c("digits", "quote", "right", "max", "na.print", "print.gap", "useSource")

frame_arguments <- c("row.names", "optional", "stringsAsFactors", "check.names")

need_package <- function(package, reason) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort_setup(
      "{reason} needs the {.pkg {package}} package.",
      "Install it with {.code install.packages(\"{package}\")}."
    )
  }
}
