# What name tables and area tables share: a key column, and a column of counts for each group.

# "GEO ID" and "geo.id" both become "geo_id".
tidy_header <- function(x) {
  x <- stringi::stri_trans_tolower(as_utf8(x), locale = "en")
  stringi::stri_trim_both(stringi::stri_replace_all_regex(x, "[^\\p{L}\\p{N}]+", "_"), "[^_]")
}

# The position of the first of `choices` among the columns.
key_column <- function(x, choices, what) {
  found <- stats::na.omit(match(choices, tidy_header(names(x))))
  if (length(found) == 0) {
    abort_table(
      "{what} needs a column called {.val {choices[[1]]}}.",
      "Its columns are {.val {names(x)}}."
    )
  }
  check_vector(x[[found[[1]]]], names(x)[[found[[1]]]], nrow(x))
  found[[1]]
}

# The Census groups' names are always lower case.
group_names <- function(columns) {
  ifelse(tolower(columns) %in% census_groups, tolower(columns), columns)
}

count_matrix <- function(x, columns) {
  values <- lapply(columns, function(name) {
    column <- plain_vector(check_vector(x[[name]], name, nrow(x)))
    if (!is.numeric(column) && !all(is.na(column))) {
      abort_table(
        "The column {.val {name}} must hold numbers, not be {describe(column)}.",
        "Convert it, or name the count columns with {.arg groups}."
      )
    }
    as.double(column)
  })
  matrix(unlist(values), nrow(x), dimnames = list(NULL, group_names(columns)))
}

# `keys` names the rows, and `noun` the cells, in the error.
check_counts <- function(counts, keys, noun = "count") {
  bad <- which(!is.finite(counts) | counts < 0)
  if (length(bad) > 0) {
    at <- arrayInd(bad[[1]], dim(counts))
    problem <- if (is.finite(counts[at])) "negative" else "missing or infinite"
    abort_table(
      "The {noun} of {.val {colnames(counts)[at[2]]}} for {describe(keys[at[1]])} (row {at[1]}) is
       {problem} ({counts[at]}).",
      "Each {noun} must be zero or more. Correct it or remove the row."
    )
  }
  counts
}

check_unique <- function(keys, noun) {
  twice <- anyDuplicated(keys)
  if (twice > 0) {
    abort_table(
      "The {noun} {describe(keys[twice])} is duplicated, in rows {match(keys[twice], keys)} and
       {twice}.",
      "A table needs one row for each {noun}. Remove or add up the duplicates."
    )
  }
}

# An opening or closing "Total" row that adds up the others is not a name or an area.
is_total_row <- function(keys, counts) {
  n <- length(keys)
  is_total <- function(row) {
    n > 2 && grepl("^\\s*(grand )?(totals?|sum)\\W*$", keys[[row]], TRUE, useBytes = TRUE) &&
      isTRUE(all.equal(2 * counts[row, ], colSums(counts), tolerance = 1e-3))
  }
  total <- Filter(is_total, c(first = 1, last = n))
  if (length(total) > 0) {
    inform("total_row", "The {names(total)[[1]]} row is the total of the others, and was left out.")
  }
  seq_len(n) %in% total
}

# 1 or 100, if the rows are shares of that; otherwise NULL. Withheld cells or a missing group may
# leave rows short. A few rows of whole numbers can add up to 100 by design, unless the table
# says that they stand for far more `people`.
row_whole <- function(values, people = NULL) {
  sums <- rowSums(values, na.rm = TRUE)
  fractions <- any(values != round(values), na.rm = TRUE)
  for_more <- isTRUE(max(0, people) > 200)
  least <- if (fractions && for_more) c(0, 1.03) else c(0.5, if (fractions) 50 else 90)
  fits <- max(sums) <= c(1.03, 103) & stats::median(sums) > least
  telling <- any(fractions, for_more, length(sums) > 2)
  if (isTRUE(any(fits)) && ncol(values) > 1 && telling) c(1, 100)[fits]
}

check_label <- function(x, arg = deparse(substitute(x))) {
  if (is.null(x)) "unknown" else check_string(if (is_number(x)) format(x) else x, arg)
}

# `totals` are the groups', if they are known.
print_table <- function(x, title, uncertainty, totals = colSums(x$counts)) {
  writeLines(title)
  share <- sprintf("%s %.1f%%", colnames(x$counts), 100 * totals / sum(totals))
  print_fields(
    Source = x$source, Vintage = x$vintage, Uncertainty = uncertainty,
    People = if (!is.null(totals)) big(round(sum(totals))),
    Groups = toString(if (is.null(totals)) colnames(x$counts) else share)
  )
  invisible(x)
}
