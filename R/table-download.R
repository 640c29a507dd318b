#' Download Census tables
#'
#' `acs_geo_table()` gets table B03002 of the five-year American Community Survey, with its 80
#' variance replicates. The others get the Bureau's tables of names; those of 2020 need the readxl
#' package. Downloads need the curl package but no key, and are [cached][cached_files].
#'
#' A failure that may pass is tried four times, with waits of 1, 2 and 4 times
#' `getOption("dualbootstrap.retry_wait", 1)` seconds. A try ends after `getOption("timeout")`
#' seconds without data. The addresses follow the layout that other programs use, and have been
#' tested against a local mirror only, not against the Bureau's server.
#'
#' @param level String: `"block group"`, `"tract"`, `"county"`, `"state"`, `"zcta"`, `"nation"`,
#'   `"subdivision"`, `"place"`, `"tribal area"`, `"metro"` or `"district"`.
#' @param state Character or numeric vector of states' names, postal codes or FIPS codes. Needed for
#'   tracts and block groups; narrows the other levels that lie within states.
#' @param year Whole number: the last of the survey's five years, from 2014 on. For surnames, 2010
#'   or 2020, and for first names 2020.
#' @param mirror String: a URL or a folder with the same paths as the Bureau's site, to use instead.
#' @inheritParams geo_table
#' @return A [geo_table()] or a [name_table()].
#' @examples
#' \dontrun{
#' acs_geo_table("block group", c("NC", "SC"), 2021)
#' }
#' @export
acs_geo_table <- function(level, state = NULL, year, other_race = "drop",
                          mirror = getOption("dualbootstrap.mirror")) {
  if (is_string(level)) level <- chartr("_", " ", tolower(level))
  code <- acs_levels[[check_choice(level, names(acs_levels))]]
  if (missing(year)) abort("{.arg year} is needed: the last of the five years, such as 2021.")
  year <- check_whole(year, 2014, 2100)
  check_choice(other_race, other_race_choices)
  fips <- if (!is.null(state)) state_fips(state)
  by_state <- code %in% c("140", "150")
  if (by_state && is.null(fips)) abort("{.arg state} is needed: {level}s come one file a state.")
  if (!is.null(fips) && code %in% c("010", "250", "310", "860")) {
    abort_table("The {.val {level}} level does not lie within states. Leave {.arg state} out.")
  }
  paths <- sprintf(
    "programs-surveys/acs/replicate_estimates/%d/data/5-year/%s/B03002%s.csv.%s",
    year, code, if (by_state) paste0("_", fips) else "", if (year <= 2018) "gz" else "zip"
  )
  options <- area_options(NULL, other_race, NULL, acs_period(year), 0.9)
  parts <- lapply(paths, read_cached, mirror, function(file) read_area_parts(file, options))
  parts <- combine_area_parts(parts, basename(paths))
  if (!is.null(fips)) {
    found <- substr(clean_codes(parts$geoid)$code, 1, 2)
    absent <- setdiff(fips, found)
    if (length(absent) > 0) abort_table("The file has no areas in the state {absent}.")
    if (!all(found %in% fips)) parts <- parts_rows(parts, found %in% fips)
  }
  build_geo_table(parts, NULL, "American Community Survey, table B03002", acs_period(year))
}

#' @rdname acs_geo_table
#' @export
published_surnames <- function(mirror = getOption("dualbootstrap.mirror"), year = 2010) {
  year <- check_year(year, c(2010, 2020))
  file <- if (year == "2010") "names.zip" else "Names2020_LastNames_RaceHispanic.xlsx"
  published_names(file, year, "surnames", mirror)
}

#' @rdname acs_geo_table
#' @export
published_first_names <- function(mirror = getOption("dualbootstrap.mirror"), year = 2020) {
  year <- check_year(year, 2020)
  published_names("Names2020_FirstNames_RaceHispanic.xlsx", year, "first names", mirror)
}

published_names <- function(file, year, kind, mirror) {
  if (endsWith(file, "xlsx")) need_package("readxl", paste("The table of", year, kind))
  path <- paste0("topics/genealogy/", year, "surnames/", file)
  table <- read_cached(path, mirror, function(file) read_name_table(file, vintage = year))
  table$source <- paste0("U.S. Census Bureau, ", kind, " (published file)")
  table
}

acs_levels <- c(
  "block group" = "150", tract = "140", county = "050", state = "040", zcta = "860",
  nation = "010", subdivision = "060", place = "160", "tribal area" = "250", metro = "310",
  district = "500"
)

state_fips <- function(state) {
  found <- state_codes(state)
  if (length(found) == 0 || anyNA(found)) {
    unknown <- state[is.na(found)][1]
    abort("{.arg state} must be names, postal codes or FIPS codes, not {describe(unknown)}.")
  }
  unique(found)
}
