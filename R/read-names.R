#' Read a table of names
#'
#' Recognises these layouts:
#'
#' * The Census Bureau's 2020 surnames and first names, with a count for each group.
#' * Its 2000 and 2010 surnames: `name`, `count` and percentages such as `pctwhite`. Withheld
#'   cells, marked `(S)`, share what remains of the name's 100% equally, as in the CFPB's method.
#' * Its workbook of the top 1,000 surnames. That lacks all other names, so give `totals`.
#' * Tzioumis's (2018) first names: `firstname`, `obs` and the same percentages.
#' * Plain counts, or shares as surgeo and wru publish them: see [name_table()]. Group names are put
#'   in lower case.
#'
#' @section Files:
#' A file may be an `.xlsx` workbook (with the readxl package), a Stata file (haven), JSON
#' (jsonlite), or text, which may be packed as gz, xz or zip. Commas, semicolons, tabs or bars may
#' separate its fields. Header case, title rows, blank rows, source lines, line ends and thousands
#' separators do not matter. A truncated file or an unreadable cell is an error that names the line.
#' A plain file cut off within its last cell or just after a row cannot be told from a whole one,
#' and R does not verify a zip archive's checksum.
#'
#' @param file String: the path of the file.
#' @param encoding String: a text file's encoding, as [iconv()] names it, such as `"windows-1252"`
#'   or `"UTF-16"`. In the default, columns that are not used may hold any bytes.
#' @param decimal String: `"."` or `","`, the mark that starts decimals. By
#'   default it is inferred, with a message or an error if that is in doubt.
#' @param sheet String or number: a workbook's sheet. By default, the first that holds a table.
#' @inheritParams name_table
#' @return A [name_table()].
#' @examples
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("name;hispanic;other", "Garcia;90;10", "ALL OTHER NAMES;400;3000"), file)
#' read_name_table(file)
#' @export
read_name_table <- function(file, groups = NULL, vintage = NULL, encoding = "UTF-8", decimal = NULL,
                            sheet = NULL, totals = NULL) {
  expected <- "A name table has a name column, then counts or percentages by group."
  table <- read_table_file(file, name_columns, expected, encoding, decimal, sheet)
  what <- attr(table, "origin")$what
  if (any(names(table) %in% geoid_columns)) {
    abort_table("{what} is the wrong table: it lists areas. Read it with {.fn read_geo_table}.")
  }
  key <- key_column(table, name_columns, what)
  counts <- name_counts(table, table, key, file_groups(groups), read_numbers, totals)
  name <- as_utf8(basename(file))
  year <- stringi::stri_extract_first_regex(name, "(?i)20[012]0(?=census)|(?<=names)2020")
  vintage <- vintage %||% if (!is.na(year)) year
  with_totals(build_name_table(table[[key]], counts, name, vintage), attr(counts, "shares"), totals)
}

file_groups <- function(groups) if (is.character(groups)) tidy_header(groups) else groups
