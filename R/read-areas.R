#' Read a table of areas
#'
#' Recognises these layouts, and refuses any table that it would have to guess at.
#'
#' | Layout | Tables | Recognised by |
#' |---|---|---|
#' | Plain | | `geoid`, a count for each group, any `moe_<group>`; see [geo_table()] |
#' | Variance replicates | B03002 | `Var_Rep1` and so on, which give the full covariance |
#' | data.census.gov | B03002, C03002, DP05, P2, P4, P5, P9, P11 | `B03002_003E`, `P2_005N` |
#' | The Census API, JSON or CSV | The same | Those, or `P002005` |
#' | tidycensus, long or wide | The same, or your own groups | `variable`, or `whiteE`, `whiteM` |
#' | American FactFinder | The same | Its labels, its file's name, or its sums |
#' | Redistricting Data Hub | P2, P4 | `P0020005` |
#' | Census Reporter | B03002 | `B03002003` |
#' | Social Explorer | A04001 | `SE_A04001_003` |
#' | NHGIS | Any of those, under its own code | How a table's lines add up |
#' | Citizen voting-age tabulation | `cvap` (the default), `cit`, `adu`, `tot` | `lnnumber` |
#' | The CFPB's files | | `NH_White_alone`; two races are moved as in its proxy |
#'
#' P4 and P11 count adults. DP05 needs its labels, or all the lines under "Hispanic or Latino and
#' race". Plain group names are put in lower case. A code may come in the columns `state`, `county`,
#' `tract` and so on. Census 2000's tract `0101` is `010100`: give `vintage = 2000` if its zeros are
#' lost. The parts of a ZCTA in several states are added up. Any other geography that does not nest
#' in those needs a column `geoid`.
#'
#' From a Census table, `hispanic` is of any race and the other groups are not Hispanic; `api` is
#' Asian plus Native Hawaiian and Other Pacific Islander. Merged lines' margins are root sums of
#' squares that count only the largest margin among lines estimated at zero. A controlled estimate
#' (`*****`, or from tidycensus `NA` for a county or state) has no margin. Any other that is missing
#' gets the usual one for its count, with a warning.
#'
#' @inheritSection read_name_table Files
#' @param file Character vector: the path of a file, or of several with the same layout.
#' @inheritParams geo_table
#' @inheritParams read_name_table
#' @return A [geo_table()].
#' @examples
#' read_geo_table(system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap"))
#' @export
read_geo_table <- function(file, groups = NULL, level = NULL, other_race = "drop", vintage = NULL,
                           encoding = "UTF-8", decimal = NULL, sheet = NULL, table = NULL,
                           moe_level = 0.9) {
  if (!is.character(file) || length(file) == 0) check_file(file)
  vintage <- vintage %||% file_vintage(file)
  other_race <- if (!missing(other_race)) other_race
  options <- area_options(file_groups(groups), other_race, table, vintage, moe_level)
  parts <- lapply(file, read_area_parts, options, encoding, decimal, sheet)
  parts <- combine_area_parts(parts, basename(file))
  warn_about_few_replicates(build_geo_table(parts, level, toString(basename(file), 200), vintage))
}

read_area_parts <- function(file, options, ...) {
  expected <- "An area table has a geoid column, then counts by group or a Census table."
  table <- read_table_file(file, c(geoid_columns, "state", "tract"), expected, ...)
  settled_parts(area_parts(table, table, read_numbers, options), options)
}

# The period that the Bureau's file names state.
file_vintage <- function(file) {
  names <- as_utf8(basename(file))
  find <- function(pattern) stats::na.omit(stringi::stri_match_first_regex(names, pattern))
  survey <- find("ACSD[TP]([15])Y(20[0-9]{2})")
  census <- find("DECENNIAL[A-Z]+1?(20[0-9]0)")
  periods <- c(unlist(Map(acs_period, survey[, 3], survey[, 2])), census[, 2])
  if (length(periods) > 0) toString(unique(periods))
}

acs_period <- function(year, years = 5) {
  paste(unique(as.integer(year) - c(as.integer(years) - 1, 0)), collapse = "-")
}
