#' Bayesian Improved Surname Geocoding
#'
#' Gives each record P(group | name, area), proportional to P(group | area) times
#' P(surname | group), and times a like factor for any first name (BIFSG), middle name and traits.
#' Every row gets probabilities, which owe nothing to other rows but for the order of whole names.
#'
#' @section Names:
#' Case, accents, spaces, apostrophes and periods do not matter, and bytes that are not UTF-8 are
#' read as Windows-1252. Titles, initials with periods, words such as `Jr.`, `M.D.` and `et al`, and
#' whatever follows a comma or a caret are left out if a name remains. `NULL`, `TRUE` and `NAN` are
#' surnames, but a message counts them if they are far too common. A column that plainly holds whole
#' names or first names, or in which almost nothing is listed, is refused.
#'
#' `full_name` reads `Last, First M`, `LAST^FIRST^M`, `First M. Last` and `LAST FIRST M`, and uses
#' the first name too. The name tables decide which of the last two forms a whole column has. A
#' surname takes in particles such as `de la`, and a second surname that is mostly Hispanic
#' people's. Of two people the first counts, and `John and Mary Smith` is a Smith.
#'
#' [predict()][predict.race_model] reports the match in the factors `name_match`,
#' `first_name_match`, `middle_name_match` and `<trait>_match`:
#'
#' * `"exact"`: the table has the whole name, even one such as Ng or Fnu.
#' * `"parts"`: it has only parts of a double name, whose P(group | part) are averaged equally.
#' * `"unlisted"`: the table's `ALL OTHER NAMES` serves, or without that the name says nothing. A
#'   name that has lost a letter, such as `Pe?a`, is unlisted.
#' * `"missing"`: `NA`, no letters, initials, a title or a placeholder like `N/A`. It says nothing.
#' * `"organization"`: it has a word such as LLC or Estate, though Trust or Church alone is a
#'   surname. The record gets its place's prior, unless another of `surname` names a person. The
#'   rule is rough, so remove such records if you can.
#' * `"conflict"`: no group has both this and the factors before it, so it is left out.
#'
#' @section Traits:
#' `traits = list(sex = table)` multiplies the probabilities by P(level | group) for that column,
#' which may also be an age band, a party or an unreliable recorded race. The table has a column
#' `level` (case is ignored) and each group's count, best of people like yours. A level that it
#' lacks says nothing, and is reported. So does a missing value: unless that is at random, give the
#' table a row whose level is `NA`. Factors are taken to be unrelated given the group, which is only
#' roughly so of a first name and sex or age.
#'
#' A trait may bear on the outcome directly, so the within, ols and BIRDiE estimators take it as
#' part of the place. If you give the last two `cells`, put it among those.
#'
#' @section Places:
#' Codes may be strings, factors, numbers or `integer64`, and may have lost leading zeros, carry a
#' prefix (`1500000US`) or a ZIP+4 extension, or be finer than the table. An address gives the ZIP
#' code at its end. A code may come in pieces, as in `geo = list(c("state", "county", "tract"))`: a
#' state's code, abbreviation or name, a county's code, and any tract and block group's digit. A
#' tract is its six digits or its name, such as `301.02`; a short number is whichever the table has
#' in that county, and is refused if it has both. `geo_match` says whose prior a record got:
#'
#' * `"exact"`: its own area's.
#' * `"crosswalk"`: the surrounding ZCTA's, for a ZIP code without one, such as a PO box's.
#' * `"block group"`, `"tract"`, `"county"`, `"state"`, `"table"`: the smallest larger place's that
#'   gives it any probability, as its area is unknown or has none of its name's groups. ZCTAs fall
#'   straight back to the whole table.
#' * `"missing"`: the whole table's, as it has no code.
#' * `"none"`: an even one, as the whole table has none of its name's groups.
#'
#' One message counts all fallbacks and padded ZIP codes. If over 5% of records have a code that
#' misses, a warning names the likely cause. There is one too if a column's values or name point to
#' another level than the table's, since counties' codes, say, can match ZIP codes. Then, or if most
#' records miss, `predict()` still shows how each matched, but [disparity()] refuses.
#'
#' @section The CFPB's proxy:
#' The Consumer Financial Protection Bureau (2014) counts adults, and its method is:
#'
#' ```
#' areas <- lapply(files, read_geo_table, other_race = "spread")
#' race_bisg(c("surname", "co_surname"), c("block_group", "tract", "zip"), areas = areas,
#'           surnames = published_surnames(), name_totals = "areas")
#' ```
#'
#' A record takes its first surname that is listed, whole or in parts, or else its first that is not
#' missing. It takes its first area with people who could have its name, or else the smallest larger
#' place in any table. `predict()` says which, in `name_column` and `geo_column`. A record that
#' matches nothing falls back as above, where the CFPB gives it no probability.
#'
#' @section Redraws:
#' Each replicate of [disparity()] draws the prior of every area and larger place from a normal
#' distribution with the covariance in [geo_table()], and makes negative draws zero. Each factor's
#' table that has counts is resampled as one multinomial. Records that a draw leaves without
#' probability are counted, and fall back as above or at worst keep their fitted probabilities.
#'
#' @param surname,geo Character vectors: the columns that hold each record's surname and place
#'   code, or several to try in turn. `geo` may be a list whose elements name a code's pieces.
#'   Without `geo`, everyone has the prior of the whole of `areas` if that is given, and otherwise
#'   gets P(group | name).
#' @param full_name String: a column of whole names, in place of `surname`. Name `geo` after it.
#' @param first_name,middle_name Strings: the columns of first and middle names, if any.
#' @param surnames,first_names,middle_names Tables from [name_table()] or [read_name_table()].
#'   `first_names` is by default [mortgage_first_names()], and `middle_names` is `first_names`.
#' @param traits Named list of up to five data frames: see below.
#' @param areas A table from [geo_table()] or [read_geo_table()] with the same
#'   groups, or a list with one for each of `geo`.
#' @param resample_names Logical: resample the name tables in each replicate? `NULL` does, except
#'   that [disparity()] holds the Census Bureau's full count fixed, since that has no sampling
#'   error. The paper's `"weighted"` estimator resamples that too. Traits are resampled either way.
#' @param zero_counts String: how to draw a count estimated at zero, which has a margin but no
#'   agreed distribution. `"normal"` (cut off at zero) and `"uniform"` (from zero up) have the
#'   margin's variance; `"fixed"` stays zero. [summary()][summary.disparity] says when it matters.
#' @param draws String. `"independent"` draws each area on its own, as Lu et al. do. `"joint"` keeps
#'   their covariance, by giving all the same normal combination of the table's variance replicates.
#' @param name_totals String: whose group totals turn P(group | name) into P(name | group).
#'   `"areas"` takes those of the area table, which should then cover the nation.
#' @references Consumer Financial Protection Bureau (2014). Using publicly available information to
#'   proxy for unidentified race and ethnicity.
#'
#'   Elliott, M. N. et al. (2009). Using the Census Bureau's surname list to improve estimates of
#'   race/ethnicity and associated disparities. *Health Services and Outcomes Research Methodology*
#'   9, 69-83.
#'
#'   Voicu, I. (2018). Using first name information to improve race and ethnicity classification.
#'   *Statistics and Public Policy* 5, 1-13.
#' @return A race model for [disparity()] and [predict()][predict.race_model].
#' @examples
#' people <- data.frame(last = c("de la Cruz", "Nguyen-Smith"), zip = c("78521-1234", "2138"))
#' predict(race_bisg("last", "zip"), people)
#' @export
race_bisg <- function(surname, geo = NULL, first_name = NULL, surnames = census_surnames(),
                      areas = census_zctas(), first_names = NULL, resample_names = NULL,
                      zero_counts = "normal", draws = "independent", name_totals = "names",
                      middle_name = NULL, middle_names = NULL, traits = NULL, full_name = NULL) {
  if (!is.null(full_name)) {
    if (!missing(surname)) abort("Give {.arg surname} or {.arg full_name}, not both.")
    surname <- check_string(full_name)
    first_name <- first_name %||% full_name
  } else if (missing(surname)) {
    abort(
      "{.arg surname} is needed: the column of surnames. Or give whole names as {.arg full_name}.",
      "For first names alone, give their column as {.arg surname} and their table as
       {.arg surnames}."
    )
  }
  if (!is.null(resample_names)) check_flag(resample_names)
  check_choice(zero_counts, zero_readings)
  check_choice(draws, c("independent", "joint"))
  by_areas <- check_choice(name_totals, c("names", "areas")) == "areas"
  places <- if (!is.null(geo)) check_geo(geo)
  labels <- place_labels(places)
  if (is.null(geo)) areas <- whole_area(if (missing(areas)) surnames else areas)
  areas <- area_tables(areas, places)
  groups <- colnames(areas[[1]]$counts)
  traits <- if (length(traits) > 0) trait_tables(traits, groups)
  by_role <- Filter(length, list(
    surname = check_columns(surname), geo = unlist(places),
    first_name = if (!is.null(first_name)) check_string(first_name),
    middle_name = if (!is.null(middle_name)) check_string(middle_name), trait = names(traits)
  ))
  columns <- stats::setNames(unlist(by_role), rep(names(by_role), lengths(by_role)))
  tables <- name_tables(columns, surnames, first_names, middle_names, groups)
  if (!by_areas) lapply(tables, check_totals_kept)
  of_factors <- factor_sources(tables, traits, resampled_names(tables, resample_names))
  of_areas <- if (!is.null(geo)) area_sources(areas, labels)
  layers <- lapply(areas, area_layer)
  new_race_model(
    "race_bisg", groups, bisg_label(replace(by_role, "geo", list(labels)), by_areas),
    c(of_factors$included, of_areas$included), c(of_factors$excluded, of_areas$excluded),
    columns = columns, tables = tables, resample_names = resample_names,
    priors = joined_priors(areas, zero_counts, draws), areas = layers[[1]], more_areas = layers[-1],
    name_scales = if (by_areas) total_ratios(tables$surname, areas),
    places = places, traits = traits, full_name = full_name, account = paste0(
      "by Bayesian Improved Surname Geocoding (Elliott et al., 2009)",
      if (!is.null(first_name)) ", with first names (Voicu, 2018)"
    )
  )
}

check_columns <- function(x, arg = deparse(substitute(x))) {
  if (!is.character(x) || length(x) == 0 || anyNA(x) || !all(nzchar(x))) {
    abort("{.arg {arg}} must be one string, or several, that name columns, not {describe(x)}.")
  }
  unname(x)
}

bisg_columns <- function(model, arg) unname(model$columns[names(model$columns) == arg])

bisg_label <- function(by_role, by_areas) {
  method <- if (is.null(by_role$first_name)) "BISG" else "BIFSG"
  if (length(by_role$geo) == 0) {
    method <- if (is.null(by_role$trait)) "names alone" else "names and traits"
  }
  in_turn <- Filter(length, by_role[names(by_role) != "trait"])
  columns <- c(vapply(in_turn, paste, "", collapse = " or "), by_role$trait)
  paste0(method, " on ", toString(unique(columns)), if (by_areas) ", with the areas' totals")
}

# A stored table may have only the number of names that the `whole` had.
check_totals_kept <- function(table) {
  if (!is.null(table[["whole"]]) && is.null(table[["totals"]])) {
    abort_stored(
      "A name table was cut by an earlier version, which lost its groups' totals.",
      "Cut the whole table again."
    )
  }
}

# Groups x area tables: what turns a likelihood with the name table's totals into one with that
# table's.
total_ratios <- function(surnames, areas) {
  of_names <- prop.table(group_totals(need_sizes(surnames, '`name_totals = "areas"`')))
  vapply(areas, function(table) {
    of_areas <- prop.table(colSums(table$counts))
    unname(ifelse(of_areas > 0, of_names / of_areas, 1))
  }, unname(of_names))
}

# In the order of db_zero_counts in C.
zero_readings <- c("normal", "uniform", "fixed")

align_groups <- function(table, groups, arg) {
  table <- with_unlisted_row(check_stored(table, "name_table", arg))
  own <- colnames(table$counts)
  order <- same_groups(own, groups)
  is_lacking <- is.na(order) & tolower(groups) %in% c("aian", "multiracial")
  # Its likelihood serves for each group that it stands for.
  if (!is.null(table[["totals"]])) order[is_lacking] <- match("other", own)
  if (anyNA(order) || !all(seq_along(own) %in% order)) {
    abort(
      "{.arg {arg}} has the groups {.val {own}}, but {.arg areas} has {.val {groups}}.",
      "Give the tables the same groups. An area table's column `other` goes by {.arg other_race}."
    )
  }
  if (identical(order, seq_along(own))) {
    return(table)
  }
  part <- 1 / tabulate(order)[order]
  table$counts <- sweep(table$counts[, order, drop = FALSE], 2, part, `*`)
  table$totals <- if (!is.null(table[["totals"]])) table$totals[order] * part
  colnames(table$counts)[is_lacking] <- groups[is_lacking]
  table
}

#' @rawNamespace S3method(race_source, race_bisg, bisg_source)
bisg_source <- function(model, data) {
  factors <- record_factors(model, data)
  read <- c("count", "part", "part_end", "key", "scale", "stream", "resample")
  for_core <- function(x) x[intersect(read, names(x))]
  names <- length(model$tables)
  source <- c(trait_cells(factors[-seq_len(names)], nrow(data)), list(
    kind = "bisg", n = nrow(data), groups = model$groups, priors = model$priors, names = names,
    factors = lapply(factors, for_core), has_areas = "geo" %in% names(model$columns)
  ))
  places <- settled_places(source, model, data)
  source$node <- places$node
  for (j in seq_along(factors)[-1]) {
    factors[[j]]$conflicts <- which(places$keys[[j]] != factors[[j]]$key)
    source$factors[[j]]$key <- places$keys[[j]]
  }
  source[c("trait_cell", "trait_cells")] <- trait_cells(source$factors[-seq_len(names)], source$n)
  if (!is.null(model$name_scales)) {
    scaled <- with_scaled_names(factors[[1]], model$name_scales, places$column %||% 1L)
    source$factors[[1]] <- for_core(scaled)
  }
  report_matches(factors, places, model)
  source$columns <- function() match_columns(factors, places, model)
  source$surnames <- function() surname_numbers(factors[[1]])
  source$fingerprint <- places$node
  source$codes <- unlist(lapply(area_layers(model), function(layer) layer$nodes$id))
  if (!is.null(model$priors$resurvey)) {
    source[c("resurvey", "denoise")] <- list(resurveyed_bisg, denoised_bisg)
  }
  if (!is.null(model$priors$sd)) source$zero_share <- zero_count_share
  source
}
