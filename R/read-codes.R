# Numbers that stand for missing, refused or exempt, which must not be used as values.

# 99, 9998, 8888, HMDA's 1111, -1, -999; to single precision, as Stata keeps them.
is_missing_code <- function(value) {
  text <- sub("0*$", "", sprintf("%.2f", value))
  abs(value - round(value, 2)) <= 1e-7 * abs(value) &
    grepl("^(-?[7-9][.]|-[1-6][.]|-?(9{2,}[5-8]?|9[78]|8{2,}|7{2,}|6{4,}|1111)[.]9*)$", text)
}

# Do some `codes` lie well apart from the `rest`? A long tail can end in two such digits by chance,
# and one digit is a code only beside a yes and no, or a scale from 1 to 5.
stand_apart <- function(codes, rest) {
  step <- max(min(codes) - max(rest), min(rest) - max(codes))
  span <- max(rest) - min(rest)
  if (all(codes %in% 7:9)) {
    return(step > 1 && length(rest) >= 20 && (all(rest %in% 0:1) || all(rest %in% 1:5)))
  }
  below_zero <- all(length(codes) > 1, codes < 0, min(rest) >= 0)
  by_chance <- all(length(codes) == 1, codes %in% 10:99)
  least <- max(1, if (by_chance) span else if (!below_zero) span / 5)
  # A scale may run both ways from a zero that it lacks, and prices may all end in 9.
  all(span > 0, step > least, !setequal(-codes, rest), any(rest %% 10 != 9))
}

# The greatest values of x, if they are such codes. With `sign` -1, the least.
outlying_codes <- function(x, sign) {
  extreme <- if (sign > 0) max else min
  codes <- NULL
  while (length(x) > 0 && is_missing_code(extreme(x))) {
    is_code <- x == extreme(x)
    codes <- c(codes, x[is_code])
    x <- x[!is_code]
    if (length(x) > 0 && stand_apart(codes, x)) {
      return(c(unique(codes), outlying_codes(x, sign)))
    }
  }
}

missing_labels <- paste0(
  "(?i)\\b((refus|declin|missing)\\w*(?!\\w| (?!to |or |and |data|value))|",
  "unknown|inapplicable|exempt|skip|n/?a\\b|dk\\b|niu\\b|",
  "(not?|\\w+n.?t) (know|answer|resp|data|appl|ascertain|asked|avail|report|stated|sure|in univ))"
)

# The codes that a column has, named by their labels if those say so.
missing_codes <- function(column) {
  x <- plain_vector(column)
  if (!is.numeric(x) || is.matrix(x)) {
    return(NULL)
  }
  labels <- attr(column, "labels", exact = TRUE)
  says_so <- stringi::stri_detect_regex(as_utf8(as.character(names(labels))), missing_labels)
  labelled <- labels[says_so & !is.na(labels) & labels %in% x]
  # Beside only "Approved", "Declined" is an answer.
  if (length(labelled) > 0 && length(setdiff(x, c(labelled, NA))) < 2) labelled <- NULL
  if (anyNA(x) || length(labelled) > 0) x <- x[!x %in% c(labelled, NA, NaN)]
  high <- outlying_codes(x, 1)
  c(labelled, high, outlying_codes(if (is.null(high)) x else x[!x %in% high], -1))
}

# The columns that an expression uses, but for any that is by itself in I().
unvouched_columns <- function(term) {
  if (!is.call(term)) {
    return(all.vars(term))
  }
  if (called(term) == "I" && is.name(term[[2]])) {
    return(NULL)
  }
  unique(unlist(lapply(as.list(term)[-1], unvouched_columns)))
}

# A term allows for some codes if it names them, or if its `value` is missing in their rows, or is a
# category of their own.
allows_for <- function(term, value, codes, coded) {
  leaves <- operands(term, setdiff(all.names(term), all.vars(term)))
  constants <- unlist(lapply(Filter(is.numeric, leaves), abs))
  is_apart <- !is.numeric(value) && !any(unique(value[coded]) %in% value[!coded])
  all(abs(codes) %in% constants) || all(is.na(value[coded])) || is_apart
}

# Stops unless each column that some `terms` use has no codes, or one of the terms allows for them.
# `values` are the terms', and `role` begins a sentence. Only the rows that `count` do, if given.
check_codes <- function(terms, values, data, role, count = NULL) {
  used <- lapply(terms, unvouched_columns)
  for (name in intersect(unlist(used), names(data))) {
    codes <- missing_codes(data[[name]])
    coded <- if (length(codes) > 0) plain_vector(data[[name]]) %in% codes
    own <- vapply(used, function(columns) name %in% columns, NA)
    allows <- function(term, value) allows_for(term, value, codes, coded)
    if (any(coded & (count %||% TRUE)) && !any(mapply(allows, terms[own], values[own]))) {
      shown <- format(unname(codes), scientific = FALSE, trim = TRUE, digits = 15)
      labels <- names(codes) %||% character(length(codes))
      shown <- paste0(shown, ifelse(nzchar(labels), paste0(" (", labels, ")"), ""))
      abort_data(
        "{role} {.val {name}} is {.or {shown}} in {first_row(coded)}, which looks like a code for
         missing.",
        "Make those values NA, and use {.code missing = \"omit\"}. If they are real, write
         {.code I({name})} in place of {.code {name}}, in a formula."
      )
    }
  }
}

# For an argument that names a column, or is a one-sided formula.
checked_values <- function(x, data, arg, role = paste0("The `", arg, "`")) {
  value <- column_values(x, data, arg)
  check_codes(list(if (is_string(x)) as.name(x) else x[[2]]), list(value), data, role)
  value
}
