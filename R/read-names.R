#' Read a table of names
#'
#' Recognises three layouts:
#'
#' * The Census Bureau's surname file: `name`, `count` and percentages such as
#'   `pctwhite`. Withheld cells, marked `(S)`, share what remains of the name's
#'   100% equally, as in the CFPB's method.
#' * Tzioumis's (2018) first names: `firstname`, `obs` and the same percentages.
#' * Plain: `name` and a column of counts for each group, as in [name_table()].
#'   Group names are put in lower case.
#'
#' @section Files:
#' A file may be packed as gz, xz or zip, and be in UTF-8, UTF-16 or Windows-1252
#' (Latin-1), with or without a byte-order mark. Commas, semicolons, tabs or bars
#' may separate its fields. Header case, title rows, blank rows, line ends and
#' thousands separators do not matter. A file that is truncated, or has a cell
#' that cannot be read, is an error that names the line. A plain file cut off
#' within its last cell or just after a row cannot be told from a whole one.
#'
#' @param file String: the path of the file.
#' @param encoding String: the file's encoding, as [iconv()] names it, if it is
#'   none of those that are recognised.
#' @param decimal String: `"."` or `","`, the mark that starts decimals. By
#'   default it is inferred, with a message or an error if that is in doubt.
#' @inheritParams name_table
#' @return A [name_table()].
#' @examples
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("name;hispanic;other", "Garcia;90;10", "ALL OTHER NAMES;400;3000"), file)
#' read_name_table(file)
#' @export
read_name_table <- function(file, groups = NULL, vintage = NULL, encoding = NULL, decimal = NULL) {
  table <- read_delimited(
    file, name_columns, "A name table has a name column, then counts or percentages by group.",
    encoding, decimal
  )
  what <- attr(table, "origin")$what
  if (any(names(table) %in% geoid_columns)) {
    abort("{what} is the wrong table: it lists areas. Read it with {.fn read_geo_table}.")
  }
  key <- key_column(table, name_columns, what)
  counts <- if (any(percent_columns %in% names(table))) {
    percentage_counts(table, table[[key]], what)
  } else {
    read_numbers(table, group_columns(table, key, file_groups(groups), what))
  }
  census <- grepl("(2000|2010|2020)census", basename(file), ignore.case = TRUE)
  vintage <- vintage %||% if (census) sub(".*(20.0).*", "\\1", basename(file))
  build_name_table(table[[key]], counts, basename(file), vintage)
}

file_groups <- function(groups) if (is.character(groups)) tidy_header(groups) else groups

percent_columns <- c("pctwhite", "pctblack", "pcthispanic", "pctapi", "pctaian", "pct2prace")

percentage_counts <- function(table, name, what) {
  total <- c(intersect(c("count", "obs"), names(table)), "count")[[1]]
  absent <- setdiff(c(total, percent_columns), names(table))
  if (length(absent) > 0) {
    abort("{what} lacks {.val {absent}}, which the Census and Tzioumis layouts have.")
  }
  values <- read_numbers(table, c(total, percent_columns), c("(S)" = NA_real_), percent_columns)
  withheld <- is.na(values[, -1, drop = FALSE])
  values[is.na(values)] <- 0
  check_counts(values, name, "value")
  share <- values[, -1, drop = FALSE] / 100
  known <- rowSums(share)
  off <- known > 1.02 | (known < 0.98 & rowSums(withheld) == 0)
  if (any(off)) {
    abort(
      "{what} has percentages that sum to {signif(100 * known[off][1], 4)} on line
       {attr(table, 'origin')$line[off][1]}, not to 100.",
      "Correct the row; if it is the last, the file may be truncated."
    )
  }
  if (!other_names %in% join_name(capital_name(grep("other", name, TRUE, value = TRUE)))) {
    warn(
      "{what} has no {other_names} row, so it may be truncated.",
      "Group totals count only the listed names, and an unlisted name gives no information."
    )
  }
  share <- share + withheld * pmax(0, 1 - known) / pmax(1, rowSums(withheld))
  structure(share * values[, 1], dimnames = list(NULL, census_groups))
}
