# Numbers in a table from read_table_file(), however they are punctuated.

# A matrix of some columns and rows. `codes` maps texts such as "(S)" to values,
# in the columns `coded`; anything else that is no number is an error.
read_numbers <- function(table, columns, codes = numeric(), coded = columns,
                         rows = seq_len(nrow(table)), named = TRUE) {
  origin <- attr(table, "origin")
  for (x in Filter(is.character, table[columns])) check_encoding(x[rows], origin, rows)
  texts <- lapply(Filter(is.character, table[columns]), function(x) bare_number(unique(x[rows])))
  decimal <- origin$decimal %||% decimal_mark(table[columns], unlist(texts, FALSE, FALSE), origin)
  out <- matrix(0, length(rows), length(columns), dimnames = if (named) list(NULL, columns))
  for (j in seq_along(columns)) {
    name <- columns[[j]]
    values <- cells <- table[[name]][rows]
    if (is.character(cells)) {
      values <- parse_numbers(texts[[name]], decimal)[match(cells, unique(cells))]
    }
    is_readable <- is.character(cells) || is.numeric(cells)
    odd <- if (!is_readable) seq_along(cells) else if (anyNA(values)) which(is.na(values))
    text <- toupper(trim_spaces(replace(as.character(cells[odd]), is.na(cells[odd]), "")))
    code <- match(text, if (name %in% coded) names(codes))
    bad <- odd[is.na(code)]
    if (length(bad) > 0) not_a_number(cells[bad[1]], name, rows[bad[1]], origin)
    out[, j] <- values
    out[odd, j] <- codes[code]
  }
  out
}

place_of_row <- function(row, origin) {
  paste(if (origin$unit == "line") "on line" else "in row", origin$line[row])
}

not_a_number <- function(cell, column, row, origin) {
  empty <- is.na(cell) || !nzchar(cell)
  abort_file(
    "{origin$what} has {if (empty) 'no value' else describe(cell)} in column {.val {column}}
     {place_of_row(row, origin)}, where a number is needed.",
    if (empty && row == length(origin$line) && origin$unit == "line") {
      "That is its last row, so it is probably truncated. Download or copy it again."
    } else {
      "Correct the cell or remove the row."
    }
  )
}

bare_number <- function(x) {
  marks <- "^\\s*('|\\+/-|\u00b1)\\s*|((?<!\\s)\\s++)?%\\s*$"
  x <- stringi::stri_replace_all_regex(as_utf8(x), marks, "")
  x <- stringi::stri_replace_all_regex(x, "(?<=[0-9])[ '\u2019](?=[0-9]{3}(?![0-9]))", "")
  x <- stringi::stri_replace_all_regex(trim_spaces(x), "^\\(([0-9.,]+)\\)$", "-$1")
  stringi::stri_replace_all_fixed(x, "\u2212", "-")
}

number_pattern <- function(decimal) {
  grouping <- setdiff(c(".", ","), decimal)
  sprintf(
    "^[-+]?(([0-9]+|[1-9][0-9]{0,2}([%s][0-9]{3})+)([%s][0-9]*)?|[%s][0-9]+)([eE][-+]?[0-9]+)?$",
    grouping, decimal, decimal
  )
}

parse_numbers <- function(x, decimal) {
  x[!grepl(number_pattern(decimal), x)] <- NA
  as.numeric(chartr(decimal, ".", gsub(setdiff(c(".", ","), decimal), "", x, fixed = TRUE)))
}

# Cells such as 1,5 or 1,234.5 can be read in one way only, and decide for the
# table. Cells such as 1,234 can be read in two.
decimal_mark <- function(table, texts, origin) {
  marked <- grep("[.,]", texts, value = TRUE)
  point <- grepl(number_pattern("."), marked)
  comma <- grepl(number_pattern(","), marked)
  votes <- c("." = sum(point & !comma), "," = sum(comma & !point))
  unclear <- marked[point & comma]
  if (any(votes > 0) || length(unclear) == 0 || origin$separator == ",") {
    return(names(which.max(votes)))
  }
  # If no large number goes without the mark, and small ones do, it groups digits.
  plain <- abs(c(
    unlist(Filter(is.numeric, table), use.names = FALSE),
    as.numeric(grep("^[0-9]+$", texts, value = TRUE))
  ))
  mark <- unique(gsub("[^.,]", "", unclear))
  if (length(mark) > 1 || length(plain) == 0 || any(plain >= 1000, na.rm = TRUE)) {
    abort_file(
      "{origin$what} has numbers such as {describe(unclear[1])}, which are ambiguous: the mark may
       group thousands or start decimals.",
      "Say which mark starts decimals, with {.code decimal = \".\"} or {.code decimal = \",\"}."
    )
  }
  inform("thousands",
    "{origin$what} has numbers such as {describe(unclear[1])}, which were read as thousands.",
    "If they are decimals, set {.code decimal = \"{mark}\"}."
  )
  setdiff(c(".", ","), mark)
}
