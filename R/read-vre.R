#' Read a variance replicate file
#'
#' Reads any such table of the American Community Survey. For a prior, see [read_geo_table()].
#'
#' @inheritSection read_name_table Files
#' @inheritParams read_name_table
#' @return A data frame with a row for each area and line of the table: `geoid` (without its prefix,
#'   so empty for the nation), `line` (1 if there is no `ORDER` column), `estimate`, `moe` (90%; 0
#'   for a controlled estimate) and the matrix `replicates`.
#' @seealso [sdr_vcov()]
#' @examples
#' lines <- read_vre(system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap"))
#' head(lines[1:4])
#' @export
read_vre <- function(file, encoding = "UTF-8", decimal = NULL) {
  expected <- "A replicate file has GEOID, ESTIMATE, MOE and Var_Rep columns."
  table <- read_table_file(file, geoid_columns, expected, encoding, decimal)
  rows <- replicate_rows(table)
  areas <- distinct(rows$geoid)
  geoid <- sub("^[0-9A-Z]{5,7}US", "", areas$values)[areas$index]
  out <- data.frame(geoid, line = rows$line)
  out[c("estimate", "moe")] <- as.data.frame(replicate_estimates(table, rows$row))
  out$replicates <- replicate_numbers(table, rows$columns, rows$row)
  out
}

replicate_numbers <- function(table, columns, rows) {
  replicates <- read_numbers(table, columns, rows = rows, named = FALSE)
  infinite <- if (!is.finite(sum(replicates))) rows[!is.finite(rowSums(replicates))]
  if (length(infinite) > 0) {
    origin <- attr(table, "origin")
    abort_table(
      "{origin$what} has an infinite replicate {place_of_row(min(infinite), origin)}.",
      "Correct it, or download the file again."
    )
  }
  replicates
}

replicate_names <- function(header) {
  columns <- grep("^var_?rep_?[0-9]+$", header, value = TRUE)
  columns[order(as.numeric(gsub("[^0-9]", "", columns)))]
}

# list(row, geoid, line) for the rows that hold figures, and the replicates' `columns`. The table's
# title and universe take up two more rows.
replicate_rows <- function(table) {
  origin <- attr(table, "origin")
  what <- origin$what
  columns <- replicate_names(names(table))
  draws <- length(columns)
  if (draws == 0 || !all(c("estimate", "moe") %in% names(table))) {
    abort_table(
      "{what} is the wrong table: a replicate file has ESTIMATE, MOE and Var_Rep columns."
    )
  }
  if (draws > limits$table_replicates) {
    abort_table("{what} has {draws} replicates, over the limit of {big(limits$table_replicates)}.")
  }
  geoid <- table[[key_column(table, geoid_columns, what)]]
  blank <- function(x) if (is.character(x)) x %in% c("", "NA", NA) else is.na(x)
  row <- which(!blank(geoid) | !blank(table$estimate))
  if (length(row) == 0) abort_table("{what} has no rows of figures. It may be truncated.")
  geoid <- geoid[row]
  refuse <- function(odd, fault) {
    if (any(odd)) abort_table("{what} has {fault} {place_of_row(row[odd][[1]], origin)}.")
  }
  refuse(blank(geoid), "no GEOID")
  line <- if ("order" %in% names(table)) read_numbers(table, "order", rows = row) else 1
  refuse(line != round(line) | line < 0 | line > 1e6, "an ORDER that is no line number")
  line <- rep_len(as.integer(line), length(row))
  area <- data.table::chmatch(geoid, unique(geoid))
  check_cells(area + (max(area) + 1) * as.double(line), geoid, paste("line", line), what)
  sizes <- tabulate(area)
  if (sizes[[length(sizes)]] < max(sizes)) {
    abort_table(
      "{what} is truncated: its last area has {sizes[length(sizes)]} of {max(sizes)} lines.",
      "Download or copy it again."
    )
  }
  list(row = row, geoid = geoid, line = line, columns = columns)
}

replicate_estimates <- function(table, rows) {
  controlled <- stats::setNames(c(0, 0, 0), c("", "NA", "*****"))
  read_numbers(table, c("estimate", "moe"), controlled, "moe", rows)
}

replicate_parts <- function(table, wanted, what) {
  if (length(replicate_names(names(table))) == 0) {
    return(NULL)
  }
  chosen_table("b03002", wanted, what)
  lines <- table_shapes$acs$lines
  rows <- replicate_rows(table)
  tables <- setdiff(toupper(unique(table$tblid[rows$row])), "B03002")
  if (length(tables) > 0) wrong_table(tables[[1]], what)
  if (!"order" %in% names(table)) {
    abort_table("{what} is the wrong table: it has no ORDER column, so it is not table B03002.")
  }
  cells <- long_rows(rows$geoid, rows$line, lines, paste("line", lines), what)
  needed <- rows$row[cells]
  values <- replicate_estimates(table, needed)
  replicates <- replicate_numbers(table, rows$columns, needed)
  dim(replicates) <- c(dim(cells), length(rows$columns))
  by_line <- function(column) matrix(values[, column], nrow(cells))
  census_parts(unique(rows$geoid), by_line("estimate"), by_line("moe"), replicates = replicates)
}
