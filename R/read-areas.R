#' Read a table of areas
#'
#' Recognises these layouts, and refuses any table that it would have to guess at.
#'
#' * **B03002** (or C03002) of the American Community Survey, with margins of error, or as a
#'   variance replicate file, which gives the full covariance of each area's shares.
#' * **DP05**, the survey's profile, of any year. It needs its row of labels, or else all the
#'   lines under "Hispanic or Latino and race".
#' * **P2, P4, P9 and P11** of the 2010 and 2020 Censuses. P4 and P11 count adults.
#' * Any of those from data.census.gov, the Census API (as JSON or CSV), tidycensus (long or wide,
#'   with any suffixes) or American FactFinder. A FactFinder file needs its row of labels, or the
#'   table's number in its name.
#' * **Plain**: `geoid`, a column of counts for each group and, optionally, `moe_<group>`, as in
#'   [geo_table()]. Or tidycensus output whose variables you named, long or as `whiteE` and
#'   `whiteM`. Group names are put in lower case.
#'
#' From a Census table, `hispanic` is of any race and the other groups are not Hispanic; `api` is
#' Asian plus Native Hawaiian and Other Pacific Islander. Merged lines' margins are root sums of
#' squares that count only the largest margin among lines estimated at zero. A controlled estimate
#' has no margin.
#'
#' @inheritSection read_name_table Files
#' @param file Character vector: the path of a file, or of several with the same
#'   layout, such as one for each state.
#' @inheritParams geo_table
#' @inheritParams read_name_table
#' @return A [geo_table()].
#' @examples
#' # Simulated figures in the layout of a variance replicate file.
#' read_geo_table(system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap"))
#' @export
read_geo_table <- function(file, groups = NULL, level = NULL, other_race = "drop", vintage = NULL,
                           encoding = NULL, decimal = NULL) {
  other_race <- if (!missing(other_race)) check_choice(other_race, other_race_choices)
  if (!is.character(file) || length(file) == 0) check_file(file)
  parts <- lapply(file, read_area_parts, file_groups(groups), other_race, encoding, decimal)
  parts <- combine_area_parts(parts, basename(file))
  build_geo_table(parts, level, toString(basename(file), 200), vintage %||% file_vintage(file))
}

read_area_parts <- function(file, groups, other_race, encoding, decimal) {
  table <- read_delimited(
    file, c(geoid_columns, "state"),
    "An area table has a geoid column, then counts by group or a Census table.", encoding, decimal
  )
  settled_parts(area_parts(table, table, groups, read_numbers, other_race), other_race, groups)
}

# The period that the Bureau's file names state.
file_vintage <- function(file) {
  names <- as_utf8(basename(file))
  survey <- stringi::stri_match_first_regex(names, "ACSD[TP]([15])Y(20[0-9]{2})")
  known <- !is.na(survey[, 1])
  periods <- c(
    unlist(Map(acs_period, survey[known, 3], survey[known, 2])),
    stats::na.omit(stringi::stri_match_first_regex(names, "DECENNIAL[A-Z]+1?(20[0-9]0)")[, 2])
  )
  if (length(periods) > 0) toString(unique(periods))
}

acs_period <- function(year, years = 5) {
  paste(unique(as.integer(year) - c(as.integer(years) - 1, 0)), collapse = "-")
}
