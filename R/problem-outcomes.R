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
# which are `observed`; the first in the subgroup, or else of all, stands in for the others.
record_outcomes <- function(formula, data, records, omit = FALSE) {
  terms <- outcome_terms(formula)
  unname(Map(function(term, name) {
    x <- if (isFALSE(term)) logical(nrow(data)) else evaluate_term(term, data, environment(formula))
    what <- paste("The outcome", describe(name))
    check_codes(list(term), list(x), data, "The outcome", with_weight(records))
    if (omit) x <- blanks_as_missing(x)
    observed <- if (anyNA(x)) observed_rows(is.na(x), what, omit)
    used <- observed_in_both(with_weight(records), observed)
    if (!is.null(observed)) {
      if (!any(used)) abort_data("{what} is missing in every row that has weight.")
      rows <- which(used)
      first <- match(subgroup_of(records, which(!observed)), subgroup_of(records, rows), 1L)
      x[!observed] <- x[rows[first]]
    }
    check_number_text(x, what)
    c(as_outcome(x, name, records, used), list(name = name, observed = observed))
  }, terms, names(terms)))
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

# The records that any of some outcomes or blocks observe.
observed_in_any <- function(parts) {
  masks <- lapply(parts, `[[`, "observed")
  if (all(lengths(masks) > 0)) Reduce(`|`, masks, FALSE)
}

# `used` marks the rows that count, unless all do.
as_outcome <- function(x, name, records, used) {
  what <- paste("The outcome", describe(name))
  if (is.character(x)) x <- text_factor(x, what)
  if (is.factor(x)) {
    return(list(
      columns = paste0(as_utf8(name), "=", as_utf8(levels(x))), code = as.integer(x), centre = 0,
      scale = 1, low = 0, high = 1, rate = TRUE
    ))
  }
  if (!is.numeric(x) && !is.logical(x)) {
    abort_data("{what} must be numeric, logical or a factor, not {describe(x)}. Convert it.")
  }
  x <- check_finite(as.double(x), what)
  range <- value_range(if (is.null(used)) x else x[used])
  c(list(columns = name), centred(x, what, records, used), range)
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

# An outcome that is always 0, or always 1, is a rate too. One with two other values is not, if one
# of them occurs only once.
value_range <- function(x) {
  ends <- unique(c(min(x), max(x)))
  is_unit <- all(ends %in% 0:1)
  if (is_unit) ends <- c(0, 1)
  some <- utils::head(x, 1000)
  counts <- if (all(some %in% ends)) vapply(ends, function(end) sum(x == end), 0) else 0
  binary <- sum(counts) == length(x)
  rate <- binary && (is_unit || sum(counts > 1) == 2)
  list(low = ends[[1]], high = ends[[length(ends)]], binary = binary, rate = rate)
}
