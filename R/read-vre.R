#' Read a variance replicate file
#'
#' Reads any of the American Community Survey's variance replicate tables. To
#' use table B03002 as a prior, see [read_geo_table()].
#'
#' @inheritSection read_name_table Files
#' @inheritParams read_name_table
#' @return A data frame with a row for each area and line of the table, and the
#'   columns `geoid` (without its prefix, so empty for the nation), `line` (1 if
#'   the file has no `ORDER` column), `estimate`, `moe` (90%; 0 for a controlled
#'   estimate) and the matrix `replicates`.
#' @seealso [sdr_vcov()]
#' @examples
#' # Simulated figures in the layout of a variance replicate file.
#' lines <- read_vre(system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap"))
#' head(lines[1:4])
#' dim(lines$replicates)
#' @export
read_vre <- function(file, encoding = NULL, decimal = NULL) {
  table <- read_delimited(
    file, geoid_columns, "A replicate file has GEOID, ESTIMATE, MOE and Var_Rep columns.",
    encoding, decimal
  )
  rows <- replicate_rows(table)
  out <- data.frame(geoid = sub("^[0-9A-Z]{5,7}US", "", rows$geoid), line = rows$line)
  out[c("estimate", "moe")] <- as.data.frame(replicate_estimates(table, rows$row))
  out$replicates <- read_numbers(table, replicate_columns(table), rows = rows$row, named = FALSE)
  out
}

replicate_columns <- function(table) {
  columns <- grep("^var_?rep_?[0-9]+$", names(table), value = TRUE)
  columns[order(as.numeric(gsub("[^0-9]", "", columns)))]
}

# list(row, geoid, line) for the rows that hold figures; the table's title and
# universe take up two more.
replicate_rows <- function(table) {
  what <- attr(table, "origin")$what
  draws <- length(replicate_columns(table))
  if (draws == 0 || !all(c("estimate", "moe") %in% names(table))) {
    abort("{what} is the wrong table: a replicate file has ESTIMATE, MOE and Var_Rep columns.")
  }
  if (draws > limits$table_replicates) {
    abort("{what} has {draws} replicates, over the limit of {big(limits$table_replicates)}.")
  }
  geoid <- table[[key_column(table, geoid_columns, what)]]
  blank <- function(x) is.na(x) | x %in% c("", "NA")
  row <- which(!blank(geoid) | !blank(table$estimate))
  if (length(row) == 0) abort("{what} has no rows of figures. It may be truncated.")
  if (any(blank(geoid[row]))) {
    abort("{what} has no GEOID on line {attr(table, 'origin')$line[row][blank(geoid[row])][1]}.")
  }
  line <- if ("order" %in% names(table)) read_numbers(table, "order", rows = row) else 1
  rows <- list(row = row, geoid = geoid[row], line = rep_len(as.integer(line), length(row)))
  check_complete_areas(rows, what)
}

check_complete_areas <- function(rows, what) {
  area <- data.table::chmatch(rows$geoid, unique(rows$geoid))
  twice <- anyDuplicated(area + (max(area) + 1) * rows$line)
  if (twice > 0) {
    abort(
      "{what} has line {rows$line[twice]} of the area {describe(rows$geoid[twice])} duplicated.",
      "Remove the repeated rows."
    )
  }
  sizes <- tabulate(area)
  if (sizes[[length(sizes)]] < max(sizes)) {
    abort(
      "{what} is truncated: its last area has {sizes[length(sizes)]} of {max(sizes)} lines.",
      "Download or copy it again."
    )
  }
  rows
}

replicate_estimates <- function(table, rows) {
  controlled <- stats::setNames(c(0, 0, 0), c("", "NA", "*****"))
  read_numbers(table, c("estimate", "moe"), controlled, "moe", rows)
}

replicate_parts <- function(table, other_race) {
  what <- attr(table, "origin")$what
  rows <- replicate_rows(table)
  tables <- setdiff(toupper(table$tblid[rows$row]), "B03002")
  if (length(tables) > 0) wrong_table(tables[[1]], what)
  if (!"order" %in% names(table)) {
    abort("{what} is the wrong table: it has no ORDER column, so it is not table B03002.")
  }
  cells <- b03002_rows(rows$geoid, rows$line, what)
  needed <- rows$row[c(cells)]
  values <- replicate_estimates(table, needed)
  parts <- b03002_parts(
    unique(rows$geoid), matrix(values[, 1], nrow(cells)), matrix(values[, 2], nrow(cells)),
    other_race
  )
  merge <- vapply(b03002_lines(other_race), function(x) b03002_needed %in% x, logical(ncol(cells)))
  columns <- replicate_columns(table)
  values <- read_numbers(table, columns, rows = needed)
  parts$replicates <- array(0, c(dim(parts$counts), length(columns)))
  for (r in seq_along(columns)) {
    parts$replicates[, , r] <- matrix(values[, r], nrow(cells)) %*% merge
  }
  parts
}
