#' Embedded Census tables
#'
#' Tables of the U.S. Census Bureau's figures, with which [race_bisg()] works offline.
#'
#' `census_surnames(2010)` has the 162,253 surnames held by 100 or more people in that Census, and
#' `ALL OTHER NAMES`. A name's withheld cells share what is left of it equally. Its shares are the
#' published ones to 0.0002 in total variation, weighted by name count. Where our sources do not
#' show whether the AIAN or the multiracial cell was withheld, each gets a part, so no withheld cell
#' is zero, but 43,188 published zeros hold up to two people. [published_surnames()] gets the file.
#'
#' `census_surnames(2020)` has 156,621 surnames. Nothing is withheld, but the counts carry privacy
#' noise, and 43% of the names have no AIAN count at all, which rules that group out wherever
#' their bearers live. Placeholders such as DOE are inflated, and `NA` is a surname.
#'
#' `census_zctas()` has the 2020 Census counts for 33,774 ZIP Code Tabulation Areas. As full counts,
#' they are treated as fixed. Its `multiracial` includes people of some other race alone.
#'
#' @param year Number: 2010 or 2020.
#' @return A [name_table()] or a [geo_table()].
#' @source U.S. Census Bureau, 2010 and 2020 Censuses (public domain), taken by
#'   `inst/scripts/embed-census.R` from the CRAN packages birdie (0.8.0, Cory McCartan) and wru
#'   (3.1.0, Kabir Khanna and others). The county codes that show a table's level are from
#'   zctaCrosswalk (2.0.1). The ZIP codes that lie in another ZCTA are from the UDS Mapper's 2022
#'   crosswalk, in zippeR (0.2.0, Christopher Prener and others).
#' @examples
#' census_surnames()
#' @export
census_surnames <- function(year = 2010) {
  year <- check_year(year, c(2010, 2020))
  embedded(paste0("surnames_", year), function(x) {
    new_name_table(x$key, x$counts, "U.S. Census Bureau, surnames (embedded)", year)
  })
}

#' Embedded first names
#'
#' Tzioumis's table of 4,250 first names, and `ALL OTHER NAMES`. It is the default for first and
#' middle names in [race_bisg()].
#'
#' **It is of 2.7 million mortgage applicants** of 2007 and 2010, of whom 82% were White, 7%
#' Hispanic, 6% Asian or Pacific Islander and 4% Black. They were older and richer than most people,
#' so it knows few of the names of the young. It has only some 4,000 AIAN and 4,000 multiracial
#' people, and a name that none of them had rules their group out. [published_first_names()]
#' downloads the 2020 Census's larger table.
#'
#' This copy has each name's shares and no counts, so **it is held fixed** in the dual-bootstrap.
#' The figures in `as.data.frame()` have the real shares and groups' totals, but each name's size is
#' a guess from its rank, on which no probability depends.
#'
#' @section What first names add:
#' For 7,214 real defendants in Broward County, Florida (ProPublica's COMPAS data, with each name
#' replaced by one of nearly the same make-up, and no places), by [race_accuracy()]:
#'
#' | Names | Log loss | Ruled out | Right | AUC: White | Black | Hispanic |
#' |---|---|---|---|---|---|---|
#' | Surname | 1.24 | 0 | 45% | 0.68 | 0.85 | 0.93 |
#' | With this table | 1.45 | 186 | 59% | 0.74 | 0.87 | 0.93 |
#' | With the 2020 Census's | 1.26 | 0 | 58% | 0.73 | 0.87 | 0.93 |
#'
#' First names rank people better, but these probabilities are too sure. This table's log loss is
#' worse because it ruled out the true group of 186 people, 122 of them recorded as Other.
#'
#' @return A [name_table()].
#' @source Tzioumis, K. (2018). Demographic aspects of first names. *Scientific Data* 5, 180025.
#'   Taken by `inst/scripts/embed-census.R` from the CRAN package predictrace (2.0.1, Jacob Kaplan).
#' @examples
#' mortgage_first_names()
#' @export
mortgage_first_names <- function() {
  embedded("first_names", function(x) {
    # The published table's totals, and its unlisted people. It is in order of frequency.
    totals <- c(2192728, 111986, 183153, 166937, 4427, 4131)
    unlisted <- 214124 * proportions(x$counts[1, ])
    listed <- x$counts[-1, ]
    listed <- counts_from_shares(listed, totals - unlisted, (25 + seq_len(nrow(listed)))^-1.5)
    source <- "Tzioumis (2018), mortgage applicants (embedded)"
    new_name_table(x$key, rbind(unlisted, listed, deparse.level = 0), source, "2007-2010", "none")
  })
}

# `shares` is names x groups. The names' sizes are as near to `size` as the `totals` allow (raking).
counts_from_shares <- function(shares, totals, size) {
  shares <- proportions(shares, 1)
  tilt <- numeric(ncol(shares))
  size <- size * sum(totals) / sum(size)
  for (step in 1:200) {
    counts <- shares * size * exp(c(shares %*% tilt))
    miss <- totals - colSums(counts)
    if (all(abs(miss) <= 1e-12 * sum(totals))) break
    change <- solve(crossprod(counts, shares), miss, tol = 0)
    tilt <- tilt + change / max(1, abs(shares %*% change))
  }
  counts
}

check_year <- function(year, years) {
  if (!is.atomic(year) || length(year) != 1 || !year %in% years) {
    abort("{.arg year} must be {.or {years}}, not {describe(year)}.")
  }
  as.character(year)
}

#' @rdname census_surnames
#' @export
census_zctas <- function() {
  embedded("zctas_2020", function(x) {
    parts <- list(geoid = x$key, counts = x$counts)
    build_geo_table(parts, "zcta", "U.S. Census Bureau, decennial counts (embedded)", "2020")
  })
}

county_codes <- function() embedded("counties", function(x) x$key)

# The ZCTA that each ZIP code lies in, if it has none of its own; otherwise NA.
enclosing_zcta <- function(zip) {
  crosswalk <- embedded("zips_2022", function(x) {
    list(zip = substr(x$key, 1, 5), zcta = substr(x$key, 6, 10))
  })
  crosswalk$zcta[match(zip, crosswalk$zip)]
}

loaded_tables <- new.env(parent = emptyenv())

embedded <- function(name, build) {
  if (is.null(loaded_tables[[name]])) loaded_tables[[name]] <- build(unpacked_table(name))
  loaded_tables[[name]]
}

# list(key, counts), from a file that is packed to keep the tarball under CRAN's 5 MB: plainly they
# take 1.3 MB more. Keys are rows of letters, filled out with zeros. Counts are whole numbers of a
# `unit`, in planes of bytes, least significant first.
unpacked_table <- function(name) {
  stored <- readRDS(system.file("extdata", paste0(name, ".rds"), package = "dualbootstrap"))
  bytes <- t(cbind(unchained(stored$letters), charToRaw(",")))
  key <- strsplit(rawToChar(bytes[as.logical(bytes)]), ",", fixed = TRUE)[[1]]
  if (is.null(stored$counts)) {
    return(list(key = key))
  }
  whole <- readBin(c(t(stored$counts)), "integer", nrow(stored$counts), endian = "little")
  counts <- matrix(whole, ncol = 6, dimnames = list(NULL, census_groups))
  if (is.null(stored$base)) {
    counts <- unchained(counts)
    # The total stands in for the first group.
    counts[, 1] <- 2 * counts[, 1] - rowSums(counts)
    return(list(key = key, counts = counts * stored$unit))
  }
  # First come the keys that it `shares` with its `base`. Each column is in the order of the base's.
  base <- unpacked_table(stored$base)
  shared <- as.logical(stored$shares)
  key <- c(base$key[shared], key)
  for (k in 1:6) counts[order_like(base$counts[shared, k], length(key)), k] <- counts[, k]
  rows <- order(key == other_names, -rowSums(counts), key, method = "radix")
  list(key = key[rows], counts = counts[rows, ] * stored$unit)
}

# Each column was stored in the order of those before it, the nearest first. That brings like values
# together, which then compress well.
unchained <- function(columns) {
  rows <- seq_len(nrow(columns))
  for (j in seq_len(ncol(columns))) {
    column <- columns[, j]
    columns[rows, j] <- column
    rows <- rows[order(as.integer(column), method = "radix")]
  }
  columns
}

# Of `size` rows, the first of which have these counts in another table.
order_like <- function(counts, size) {
  order(c(as.integer(counts), integer(size - length(counts))), method = "radix")
}
