#' Cut and join tables
#'
#' Area and name tables can be cut and joined as data frames are. Margins and replicates stay with
#' their rows, and an area table's larger places are added up anew. A name table that is cut keeps
#' each group's total, so the names that remain keep their probabilities.
#'
#' @param x An area table from [geo_table()], or a name table from [name_table()].
#' @param i,subset Which rows: logical values, numbers, or codes or names. `subset` is evaluated in
#'   the columns of `as.data.frame(x)`, and `NA` counts as `FALSE`.
#' @param j Character vector: the groups to keep.
#' @param n Whole number of rows to keep or, if negative, to leave out.
#' @param ... For `rbind()`, tables of one kind, with the same groups and kind of uncertainty, and
#'   no row in common. Otherwise not used.
#' @param drop,deparse.level Not used.
#' @return A table of the same kind; areas stay sorted by code. `dim()` counts rows and groups.
#' @examples
#' carolina <- subset(census_zctas(), substr(geoid, 1, 2) %in% c("27", "28"))
#' rbind(head(carolina), census_zctas()[c("10001", "94110"), ])
#' @name table-rows
NULL

#' @rdname table-rows
#' @export
`[.geo_table` <- function(x, i, j, ..., drop = FALSE) {
  if (is_list_index(nargs(), missing(drop))) {
    return(unclass(x)[i])
  }
  parts <- table_parts(x)
  if (!missing(i)) parts <- parts_rows(parts, picked_rows(i, x$geoid, "area"))
  if (!missing(j)) parts <- merged_parts(parts, colnames(x$counts), picked_groups(j, x))
  build_geo_table(parts, x$level, x$source, x$vintage)
}

#' @rdname table-rows
#' @export
`[.name_table` <- function(x, i, j, ..., drop = FALSE) {
  if (is_list_index(nargs(), missing(drop))) {
    return(unclass(x)[i])
  }
  check_stored(x, "name_table", "x")
  if (!missing(i) && is.character(i)) i <- join_name(capital_name(i))
  rows <- if (missing(i)) seq_along(x$name) else picked_rows(i, x$name, "name")
  groups <- if (missing(j)) colnames(x$counts) else picked_groups(j, x)
  check_unique(x$name[rows], "name")
  counts <- x$counts[rows, groups, drop = FALSE]
  cut <- new_name_table(x$name[rows], counts, x$source, x$vintage, x$uncertainty)
  cut$totals <- x[["totals"]][match(groups, colnames(x$counts))]
  cut$sizes <- x[["sizes"]]
  with_unlisted_counts(with_uncut_totals(cut, list(x)), x, rows)
}

# What a cut table takes its `unlisted` names for. Cut to its commonest names, it leaves all the
# others unlisted. Any other cut is taken to keep the names that will be met, and so keeps the
# whole table's white_split() too.
with_unlisted_counts <- function(cut, whole, rows) {
  if (!is.null(cut[["uncut"]])) {
    whole <- with_unlisted_row(whole)
    counts <- whole$counts[, colnames(cut$counts), drop = FALSE]
    people <- rowSums(counts)
    is_other <- whole$name == other_names
    is_kept <- seq_along(people) %in% rows & !is_other
    is_top <- min(Inf, people[is_kept]) >= 0.99 * max(0, people[!is_kept & !is_other])
    if (any(is_other)) cut$unlisted <- colSums(counts[is_other | is_top & !is_kept, , drop = FALSE])
    if (!is_top) cut$second_part <- white_split(whole, colnames(whole$counts))$second_part
  }
  cut
}

with_unlisted_row <- function(table) {
  if (!is.null(table[["unlisted"]])) {
    at <- match(other_names, table$name, nomatch = length(table$name) + 1)
    table$name[[at]] <- other_names
    table$counts <- rbind(table$counts, 0)[seq_along(table$name), , drop = FALSE]
    table$counts[at, ] <- table$unlisted
  }
  `[[<-`(table, "unlisted", NULL)
}

# x[i], without a comma, picks elements of the list.
is_list_index <- function(arguments, without_drop) arguments - (1 - without_drop) < 3

# A table of counts that was cut keeps the groups' totals that it had `uncut`.
with_uncut_totals <- function(table, sources) {
  own <- colSums(table$counts)
  uncut <- Reduce(pmax, lapply(sources, function(x) group_totals(x)[names(own)]), own)
  if (is.null(table[["totals"]]) && any(uncut > own * (1 + 1e-12))) table$uncut <- uncut
  table
}

table_parts <- function(x) {
  unclass(check_stored(x, "geo_table", "x"))[c("geoid", "counts", "moe", "replicates", "level")]
}

picked_rows <- function(i, keys, noun) {
  if (is.factor(i)) i <- as.character(i)
  if (is.logical(i) && !length(i) %in% c(1, length(keys))) {
    abort_table("There are {big(length(i))} logical values for {counted(length(keys), noun)}.")
  }
  rows <- if (is.character(i)) {
    match(i, keys)
  } else {
    tryCatch(seq_along(keys)[i], error = function(e) abort("Bad rows: {conditionMessage(e)}."))
  }
  if (anyNA(rows)) {
    odd <- if (is.logical(i)) NA else i[i != 0][is.na(rows)][[1]]
    abort_table("The table of {counted(length(keys), noun)} has no row {describe(odd)}.")
  }
  if (length(rows) == 0) abort_table("No {noun} is left, and a table needs at least one.")
  rows
}

picked_groups <- function(j, x) {
  own <- colnames(x$counts)
  if (!is.character(j) || !all(j %in% own)) {
    abort_table("A table's columns are picked by name, from the groups {.val {own}}.")
  }
  check_groups(j, "A table")
}

#' @rdname table-rows
#' @export
subset.geo_table <- function(x, subset = TRUE, ...) {
  if ("select" %in% ...names()) {
    abort_table("Pick a table's groups by name, as in {.code x[, groups]}.")
  }
  check_dots(...)
  kept <- tryCatch(
    eval(substitute(subset), as.data.frame(x), parent.frame()),
    error = function(e) abort("{.arg subset} failed: {conditionMessage(e)}")
  )
  if (!is.logical(kept)) abort("{.arg subset} must be a condition, not {describe(kept)}.")
  x[kept & !is.na(kept), ]
}

#' @rdname table-rows
#' @export
subset.name_table <- subset.geo_table

#' @rdname table-rows
#' @importFrom utils head tail
#' @export
head.geo_table <- function(x, n = 6L, ...) {
  check_dots(..., harmless = "keepnums")
  x[head(seq_len(nrow(x$counts)), n), ]
}

#' @rdname table-rows
#' @export
head.name_table <- head.geo_table

#' @rdname table-rows
#' @export
tail.geo_table <- function(x, n = 6L, ...) {
  check_dots(..., harmless = "keepnums")
  x[tail(seq_len(nrow(x$counts)), n), ]
}

#' @rdname table-rows
#' @export
tail.name_table <- tail.geo_table

#' @rdname table-rows
#' @export
dim.geo_table <- function(x) dim(x$counts)

#' @rdname table-rows
#' @export
dim.name_table <- dim.geo_table

# The tables of one class, each with the first one's order of groups.
joined_tables <- function(tables, class) {
  tables <- lapply(Filter(Negate(is.null), tables), check_stored, class, "...")
  groups <- colnames(tables[[1]]$counts)
  lapply(tables, function(x) {
    own <- colnames(x$counts)
    if (!setequal(own, groups)) {
      abort_table("Tables with the groups {.val {groups}} and {.val {own}} cannot be joined.")
    }
    if (identical(own, groups)) x else x[, groups]
  })
}

joined_label <- function(tables, name) toString(unique(vapply(tables, `[[`, "", name)), 200)

#' @rdname table-rows
#' @export
rbind.geo_table <- function(..., deparse.level = 1) { # nolint: object_name_linter.
  tables <- joined_tables(list(...), "geo_table")
  levels <- unique(vapply(tables, `[[`, "", "level"))
  if (length(levels) > 1) abort_table("Tables of the levels {.val {levels}} cannot be joined.")
  parts <- combine_area_parts(lapply(tables, table_parts), paste("table", seq_along(tables)))
  build_geo_table(parts, levels, joined_label(tables, "source"), joined_label(tables, "vintage"))
}

#' @rdname table-rows
#' @export
rbind.name_table <- function(..., deparse.level = 1) { # nolint: object_name_linter.
  tables <- joined_tables(list(...), "name_table")
  if (any(lengths(lapply(tables, `[[`, "totals")) > 0)) {
    abort_table(
      "Tables of shares cannot be joined. Join their data frames, and then make the table."
    )
  }
  table <- build_name_table(
    unlist(lapply(tables, `[[`, "name")), do.call(rbind, lapply(tables, `[[`, "counts")),
    joined_label(tables, "source"), joined_label(tables, "vintage")
  )
  if (!all(vapply(tables, has_counts, NA))) table$uncertainty <- "none"
  with_uncut_totals(table, tables)
}
