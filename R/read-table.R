# From a file's cells to a table: finds the header, and sets aside what is no row.

# A data frame with tidy_header() names, of number or text columns. `keys` are the names that mark
# the header and are kept as text; `expected` says what the file should be. In the attribute
# "origin", `what` is the file as messages call it, and `line` has each row's.
read_table_file <- function(file, keys, expected, encoding = NULL, decimal = NULL, sheet = NULL) {
  encoding <- check_string(encoding %||% "UTF-8", "encoding")
  if (!is.null(decimal)) check_choice(decimal, c(".", ","))
  name <- basename(check_file(file))
  what <- paste("The file", describe(name))
  origin <- list(
    what = what, name = name, keys = keys, expected = expected, decimal = decimal, unit = "line"
  )
  read <- file_cells(normalizePath(file), origin, encoding, sheet)
  origin[c("separator", "line")] <- list(read$separator %||% ",", read$line)
  names <- read$names
  # The API repeats a label that is asked for twice.
  names[duplicated(names) & names %in% c("name", "geo_id", "state")] <- ""
  twice <- anyDuplicated(names, incomparables = "")
  if (twice > 0) abort_file("{what} has two columns called {.val {names[twice]}}. Remove one.")
  table <- data_rows(structure(list2DF(read$cells), origin = origin), length(names))
  origin <- attr(table, "origin")
  columns <- stats::setNames(as.list(table)[seq_along(names)], names)[nzchar(names)]
  for (key in columns[names(columns) %in% keys]) check_encoding(key, origin)
  structure(list2DF(lapply(columns, plain_cells)), origin = origin)
}

is_blank <- function(x) if (is.character(x)) x %in% c(NA, "", "\x1a") else is.na(x)

# A line such as "Source: ...".
starts_like_remark <- function(text) {
  opening <- "^\\W*(#|(sources?|notes?|generated|exported|printed|page|end of)\\b[^,;|\\t])"
  grepl(opening, text, ignore.case = TRUE, perl = TRUE, useBytes = TRUE)
}

# Without empty rows and remarks, which have no number. Any other must fit the header's `width`.
data_rows <- function(table, width) {
  origin <- attr(table, "origin")
  all_cells <- function(rows, f) Reduce(function(rows, x) rows[f(x[rows])], table, rows)
  empty <- all_cells(seq_len(nrow(table)), is_blank)
  no_number <- function(x) !grepl("^[0-9][0-9.,]*$", x, useBytes = TRUE)
  first <- distinct(as.character(table[[1]]))
  remarks <- which(starts_like_remark(first$values)[first$index])
  has_colon <- grepl(":", table[[1]][remarks], fixed = TRUE, useBytes = TRUE)
  remarks <- sort(union(remarks[has_colon], all_cells(remarks, no_number)))
  if (length(remarks) > 0) {
    lines <- toString(origin$line[remarks])
    inform("remark", "{origin$what} has a remark, which was skipped, on line {lines}.")
  }
  if (length(c(empty, remarks)) > 0) table <- table_rows(table, -c(empty, remarks))
  if (nrow(table) == 0) abort_file("{origin$what} has a header but no rows. It may be truncated.")
  for (x in as.list(table)[-seq_len(width)]) {
    if (!all(is_blank(x))) ragged_row(origin$what, attr(table, "origin")$line[!is_blank(x)][[1]])
  }
  table
}

ragged_row <- function(what, line) {
  abort_file(
    "{what} has more fields on line {line} than in its header, or a stray quotation mark near
     there.",
    "Put quotation marks around cells that contain the separator, and double any within a cell."
  )
}

check_encoding <- function(text, origin, rows = seq_along(text)) {
  if (!all(validUTF8(text))) {
    abort_file(
      "{origin$what} is not UTF-8 text {place_of_row(rows[!validUTF8(text)][[1]], origin)}.",
      "Give its {.arg encoding}, such as {.val windows-1252} for a CSV file from Excel."
    )
  }
}

# With plain spaces, and without the ="02138" by which spreadsheets keep leading zeros.
plain_cells <- function(x) {
  if (!is.character(x)) {
    return(x)
  }
  found <- distinct(x)
  text <- replace(found$values, is.na(found$values), "")
  odd <- which(grepl("[^ -~]|^[= ]| $", text, useBytes = TRUE) & validUTF8(text))
  text[odd] <- trim_spaces(stringi::stri_replace_all_regex(
    text[odd], c("[\ufeff\u200b]", "[\\p{Zs}\\r\\n]", "^=\"(.*)\"$"), c("", " ", "$1"),
    vectorize_all = FALSE
  ))
  text[found$index]
}

# As trimws(), whose time grows with the square of a run of spaces inside the text.
trim_spaces <- function(x) gsub("^[ \t\r\n]+|(?<![ \t\r\n])[ \t\r\n]++$", "", x, perl = TRUE)

# The names in a row's `cells`, if it is the header. Social Explorer may put labels above that.
header_names <- function(cells, keys, next_row) {
  names <- tidy_header(plain_cells(as_utf8(cells)))
  are_labels <- grepl("^\\W*Geo_[A-Z]+.*SE_", next_row, ignore.case = TRUE, useBytes = TRUE)
  if (sum(nzchar(names)) >= 3 && any(names %in% keys) && !are_labels) names
}

no_header <- function(origin, start) {
  abort_file(
    "{origin$what} is the wrong table, or has no header: no row has a {.val {origin$keys[[1]]}}
     column and at least two others.", "{origin$expected} It starts with {describe(start)}."
  )
}

# A user's data frame in the same form.
as_read_table <- function(x) {
  columns <- lapply(x, function(column) {
    if (is.factor(column)) as.character(column) else plain_vector(column)
  })
  columns <- Filter(function(column) is.atomic(column) && is.null(dim(column)), columns)
  names(columns) <- tidy_header(names(columns))
  origin <- list(what = "`x`", name = "", decimal = ".", line = seq_len(nrow(x)), unit = "row")
  structure(list2DF(columns, nrow(x)), origin = origin)
}

table_rows <- function(table, kept) {
  origin <- attr(table, "origin")
  origin$line <- origin$line[kept]
  structure(list2DF(lapply(table, `[`, kept)), origin = origin, vintage = attr(table, "vintage"))
}
