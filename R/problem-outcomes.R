# The outcomes, as the C core reads them (see src/core/base/records.h).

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

column_count <- function(records) sum(vapply(records$outcomes, function(x) length(x$columns), 0))

outcome_terms <- function(formula) {
  terms <- operands(formula[[2]], "cbind")
  names <- term_names(terms)
  if (anyDuplicated(names)) {
    abort("{.arg formula} has the outcome {.val {names[duplicated(names)]}} twice.")
  }
  stats::setNames(terms, names)
}

# `records` has the subgroups and weights. With `omit`, an outcome that has missing values says
# which are `observed`, and holds a stand-in for the others.
record_outcomes <- function(formula, data, records, omit = FALSE) {
  terms <- outcome_terms(formula)
  names <- names(terms)
  unname(Map(function(term, name) {
    x <- if (isFALSE(term)) logical(nrow(data)) else evaluate_term(term, data, environment(formula))
    what <- paste("The outcome", describe(name))
    check_codes(list(term), list(x), data, "The outcome", with_weight(records))
    if (omit) x <- blanks_as_missing(x)
    observed <- if (anyNA(x)) observed_rows(is.na(x), what, omit)
    used <- observed_in_both(with_weight(records), observed)
    if (!is.null(observed)) {
      if (!any(used)) abort_data("{what} is missing in every row that has weight.")
      x[!observed] <- x[stand_ins(records, used)[subgroup_of(records, which(!observed))]]
    }
    check_number_text(x, what)
    c(as_outcome(x, name, records, used), list(name = name, observed = observed))
  }, terms, names))
}

# For each subgroup, its first row that is `used`, or else the first of all.
stand_ins <- function(records, used) {
  rows <- which(used)
  rows[match(seq_len(records$subgroups), subgroup_of(records, rows), nomatch = 1L)]
}

blanks_as_missing <- function(x) {
  if (is.factor(x)) {
    levels(x)[levels(x) %in% ""] <- NA
  } else if (is.character(x)) {
    x[!nzchar(x)] <- NA
  }
  x
}

observed_rows <- function(missing, what, omit) {
  if (!omit) {
    abort_data(
      "{what} is missing in {first_row(missing)}.",
      "Fill in or remove those rows, or use {.code missing = \"omit\"}; none is dropped for you."
    )
  }
  !missing
}

# NULL stands for every row.
observed_in_both <- function(a, b) if (is.null(a)) b else if (is.null(b)) a else a & b

# `used` marks the rows that count, unless all do.
as_outcome <- function(x, name, records, used) {
  what <- paste("The outcome", describe(name))
  if (is.character(x)) {
    x <- sorted_factor(x)
    warn_about_text_na(levels(x), what)
  }
  if (is.factor(x)) {
    return(list(
      columns = paste0(as_utf8(name), "=", as_utf8(levels(x))), code = as.integer(x), centre = 0,
      scale = 1, low = 0, high = 1, rate = TRUE
    ))
  }
  if (!is.numeric(x) && !is.logical(x)) {
    abort_data("{what} must be numeric, logical or a factor, not {describe(x)}. Convert it.")
  }
  number <- centred(check_finite(as.double(x), what), what, records, used)
  x <- number$value
  c(list(columns = name), number, value_range(if (is.null(used)) x else x[used]))
}

# list(value, centre, scale) for finite numbers, as in src/core/base/records.h.
centred <- function(x, what, records, used = NULL) {
  if (max(-min(x), max(x)) > 1e150) abort_data("{what} has values beyond 1e150. Rescale it.")
  counted <- list(
    n = length(x), groups = 1L, subgroups = records$subgroups, subgroup = records[["subgroup"]],
    weight = if (!is.null(used)) as.double(used), value = x
  )
  c(list(value = x), .Call(C_centres, counted))
}

# list(low, high, binary, rate). An outcome that is always 0, or always 1, is a rate
# too. One with two other values is not, if one of them occurs only once.
value_range <- function(x) {
  low <- min(x)
  high <- max(x)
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
