#' Bayesian Improved Surname Geocoding
#'
#' Gives each record P(group | name, area), proportional to
#' P(name | group) P(group | area); with first names (BIFSG), times
#' P(first name | group). Every row gets probabilities, and they never depend on
#' the other rows.
#'
#' @section Names:
#' Letter case, accents, spaces, apostrophes and periods do not matter, so
#' `O'Brien` is `OBRIEN` and `De La Cruz` is `DELACRUZ`. Bytes that are not UTF-8
#' are read as Windows-1252. Suffixes such as `Jr.`, `III` and `M.D.` are removed
#' when they are separate words and a name remains, as are initials after a first
#' name. `NULL`, `TRUE` and `NAN` are surnames.
#'
#' [predict()][predict.race_model] reports the match in the factor `name_match`,
#' and in `first_name_match` if there are first names:
#'
#' * `"exact"`: the whole name is in the table.
#' * `"parts"`: only parts of a double name are. The listed parts' group shares,
#'   P(group | part), are averaged with equal weights.
#' * `"unlisted"`: the table's `ALL OTHER NAMES` is used; if it has none, the
#'   name's factor is left out.
#' * `"missing"`: `NA`, no letters, or the text `"NA"` or `"N/A"` if the table
#'   does not list it. The name's factor is left out.
#' * `"conflict"` (first names): no group has both names, and the first name's
#'   factor is left out.
#'
#' @section Places:
#' Codes may be strings, factors, numbers or `integer64`, and may have lost
#' leading zeros, carry a prefix (`1500000US`) or a ZIP+4 extension, or be finer
#' than the table. The factor `geo_match` says whose prior a record got:
#'
#' * `"exact"`: its own area's.
#' * `"block group"`, `"tract"`, `"county"`, `"state"`, `"table"`: that of the
#'   smallest larger place that gives it any probability, because its area is
#'   unknown or empty, or has none of the groups that have its name. ZCTAs fall
#'   straight back to the whole table.
#' * `"missing"`: it has no code, and got the whole table's.
#' * `"none"`: the whole table has none of its name's groups; the prior is even.
#'
#' One message counts all fallbacks. If over 5% of records have a code that
#' misses, it is a warning and names the likely cause.
#'
#' @section Redraws:
#' In each replicate of [disparity()], every area's prior is drawn from a normal
#' distribution with the covariance described in [geo_table()], and negative
#' draws become zero. A larger place that serves as a fallback is drawn in the
#' same way. The name table is resampled as one multinomial over all its cells.
#' A record that a draw leaves without probability falls back as an unmatched
#' area does, or at worst keeps its fitted probabilities; such records are
#' counted in the result.
#'
#' The paper's appendix, which says how a zero count is drawn, was not available
#' to us, so `zero_counts` offers three readings.
#'
#' @param surname,geo,first_name Strings: the columns that hold each record's
#'   surname, place code and, optionally, first name.
#' @param surnames,first_names Tables from [name_table()] or [read_name_table()].
#' @param areas A table from [geo_table()] or [read_geo_table()] with the same
#'   groups.
#' @param resample_names Logical: resample the name tables in each replicate?
#'   `FALSE` is faster, and fits a table that counts the whole population.
#' @param zero_counts String: how to draw a count estimated at zero. `"normal"`:
#'   normal about zero with the variance that its margin implies, then cut off at
#'   zero. `"uniform"`: uniform from zero up, with that variance. `"fixed"`: it
#'   stays zero.
#' @param draws String. `"independent"` draws each area on its own, as the paper
#'   does. `"joint"` keeps the covariance between areas, by giving all of them
#'   the same normal combination of the table's variance replicates.
#' @return A race model for [disparity()] and [predict()][predict.race_model].
#' @examples
#' people <- data.frame(
#'   last = c("Washington", "de la Cruz", "Nguyen-Smith", NA),
#'   zip = c("30310", "78521-1234", "2138", "99999")
#' )
#' predict(race_bisg("last", "zip"), people)
#' @export
race_bisg <- function(surname, geo, first_name = NULL, surnames = census_surnames(),
                      areas = census_zctas(), first_names = NULL, resample_names = TRUE,
                      zero_counts = "normal", draws = "independent") {
  columns <- c(surname = check_string(surname), geo = check_string(geo))
  check_flag(resample_names)
  check_choice(zero_counts, zero_readings)
  check_choice(draws, c("independent", "joint"))
  check_stored(areas, "geo_table", "areas")
  if (is.null(first_name) != is.null(first_names)) {
    abort(
      "{.arg first_name} (a column) and {.arg first_names} (a table) go together.",
      "Give both or neither; {.fn read_name_table} reads a table of first names."
    )
  }
  groups <- colnames(areas$counts)
  tables <- list(surname = align_groups(surnames, groups, "surnames"))
  if (!is.null(first_name)) {
    columns[["first_name"]] <- check_string(first_name)
    tables$first_name <- align_groups(first_names, groups, "first_names")
  }
  fixed_areas <- areas$uncertainty == "none"
  name_source <- if (is.null(first_name)) "the surname table" else "the name tables"
  new_race_model(
    "race_bisg", groups,
    paste(if (is.null(first_name)) "BISG" else "BIFSG", "on", toString(columns)),
    included = c(
      if (resample_names) name_source,
      if (!fixed_areas) paste0("the area table, from its ", areas$uncertainty)
    ),
    excluded = c(
      if (!resample_names) name_source,
      if (fixed_areas) "the area table, which has no margins of error and is fixed"
    ),
    columns = columns, tables = tables, resample_names = resample_names,
    priors = area_priors(areas, zero_counts, draws),
    areas = list(geoid = areas$geoid, level = areas$level, nodes = areas$nodes[c("id", "kind")])
  )
}

# In the order of db_zero_counts in C.
zero_readings <- c("normal", "uniform", "fixed")

align_groups <- function(table, groups, arg) {
  check_stored(table, "name_table", arg)
  own <- colnames(table$counts)
  order <- match(tolower(groups), tolower(own))
  if (length(own) != length(groups) || anyNA(order)) {
    abort(
      "{.arg {arg}} has the groups {.val {own}}, but {.arg areas} has {.val {groups}}.",
      "Give the tables the same groups."
    )
  }
  if (is.unsorted(order)) table$counts <- table$counts[, order, drop = FALSE]
  table
}

# See src/core/tables/priors.h.
area_priors <- function(areas, zero_counts, draws) {
  joint <- draws == "joint"
  if (joint && areas$uncertainty != "replicates") {
    abort(
      "{.code draws = \"joint\"} needs an area table with variance replicates.",
      "Read a replicate file with {.fn read_geo_table}, or use {.code draws = \"independent\"}."
    )
  }
  nodes <- areas$nodes
  list(
    groups = ncol(areas$counts), parent = nodes$parent, share = nodes$share, sd = nodes$sd,
    factor = if (joint) share_factors(areas, nodes, joint) else nodes$factor,
    factor_columns = if (joint) dim(areas$replicates)[[3]] else ncol(areas$counts),
    resurvey = nodes$resurvey, joint = joint, zero_counts = match(zero_counts, zero_readings) - 1L
  )
}

#' @rawNamespace S3method(race_source, race_bisg, bisg_source)
bisg_source <- function(model, data) {
  names <- lapply(stats::setNames(nm = names(model$tables)), function(arg) {
    match_names(data, model$columns[[arg]], arg, model$tables[[arg]])
  })
  places <- match_places(data, model$columns[["geo"]], model$areas)
  source <- list(
    kind = "bisg", n = nrow(data), groups = model$groups, priors = model$priors,
    names = lapply(names, `[`, c("count", "part", "part_end", "key")),
    node = places$node[places$index], resample_names = model$resample_names, has_areas = TRUE
  )
  settled <- .Call(C_settle_records, source)
  source$node <- settled$node
  if (!is.null(settled$first_key)) {
    names$first_name$conflicts <- which(settled$first_key != names$first_name$key)
    source$names$first_name$key <- settled$first_key
  }
  places$record_node <- settled$node
  source$notes <- report_matches(names, places, model$areas)
  source$columns <- function() match_columns(names, places, model$areas)
  source$fingerprint <- settled$node
  if (!is.null(model$priors$resurvey)) {
    source[c("resurvey", "recalibrate")] <- list(resurveyed_bisg, recalibrated_bisg)
  }
  if (!is.null(model$priors$sd)) source$zero_share <- zero_count_share
  source
}
