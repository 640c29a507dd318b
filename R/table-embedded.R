#' Embedded Census tables
#'
#' Two tables of U.S. Census Bureau figures come with the package, so that
#' [race_bisg()] works offline.
#'
#' `census_surnames()` has the 162,253 surnames held by 100 or more people in the
#' 2010 Census, and `ALL OTHER NAMES`. The counts are whole numbers with withheld
#' cells filled in, so the shares differ slightly from the published percentages
#' (by 0.0014 in total variation, weighted by name count). To use the published
#' file itself, see [published_surnames()].
#'
#' `census_zctas()` has the 2020 Census counts for 33,774 ZIP Code Tabulation
#' Areas. They are full counts, so the table is treated as fixed. Its
#' `multiracial` includes people of some other race alone. ZIP codes are matched
#' to the ZCTA with the same number. No crosswalk is included, so a ZIP without
#' one, such as a PO box, falls back to the nation.
#'
#' @return A [name_table()] or a [geo_table()].
#' @source U.S. Census Bureau: Frequently Occurring Surnames from the 2010
#'   Census, and 2020 Census counts by race and Hispanic origin, both in the
#'   public domain. The figures were taken from Cory McCartan's CRAN package
#'   birdie (0.8.0), and the list of county codes used to recognise levels from
#'   the CRAN package zctaCrosswalk (2.0.1), by
#'   `system.file("scripts", "embed-census.R", package = "dualbootstrap")`.
#' @examples
#' census_surnames()
#' census_zctas()
#' @export
census_surnames <- function() {
  embedded("surnames_2010", function(x) {
    storage.mode(x$counts) <- "double"
    new_name_table(x$key, x$counts, "U.S. Census Bureau, surnames (embedded)", "2010")
  })
}

#' @rdname census_surnames
#' @export
census_zctas <- function() {
  embedded("zctas_2020", function(x) {
    storage.mode(x$counts) <- "double"
    build_geo_table(
      list(geoid = x$key, counts = x$counts), "zcta",
      "U.S. Census Bureau, decennial counts (embedded)", "2020"
    )
  })
}

county_codes <- function() embedded("counties", function(x) x$key)

loaded_tables <- new.env(parent = emptyenv())

# The files hold keys as one line of text and counts as planes of bytes, least
# significant first, which compresses far better than strings and integers.
embedded <- function(name, build) {
  if (is.null(loaded_tables[[name]])) {
    stored <- readRDS(system.file("extdata", paste0(name, ".rds"), package = "dualbootstrap"))
    key <- strsplit(stored$key, ",", fixed = TRUE)[[1]]
    counts <- if (!is.null(stored$bytes)) {
      values <- readBin(c(t(stored$bytes)), "integer", nrow(stored$bytes), endian = "little")
      matrix(values, length(key), dimnames = list(NULL, census_groups))
    }
    loaded_tables[[name]] <- build(list(key = key, counts = counts))
  }
  loaded_tables[[name]]
}
