# A BISG model's area tables, one for each column of places. Their nodes follow one another in its
# priors.

area_tables <- function(areas, places = NULL) {
  count <- max(1, length(places))
  if (inherits(areas, "geo_table") || !is.list(areas) || is.object(areas)) areas <- list(areas)
  areas <- lapply(unname(areas), check_stored, "geo_table", "areas")
  if (length(areas) != count) {
    abort(
      "{.arg geo} names {counted(count, 'column')}, but {.arg areas} has
       {counted(length(areas), 'table')}.",
      "Give a list with a table for each column, in the same order. For the pieces of one code,
       write {.code geo = list(c(\"state\", \"county\"))}."
    )
  }
  unnested <- places[lengths(places) > 1 & lapply(areas, `[[`, "level") %in% c("zcta", "other")]
  if (length(unnested) > 0) {
    abort(
      "{.arg geo} gives {.val {unnested[[1]]}} as the pieces of a code, but its table in
       {.arg areas} is not of counties, tracts or block groups.",
      "Give such a table; {.fn read_geo_table} reads one."
    )
  }
  groups <- colnames(areas[[1]]$counts)
  lapply(areas, function(table) {
    own <- colnames(table$counts)
    if (!setequal(own, groups)) {
      abort("The tables in {.arg areas} have the groups {.val {groups}} and {.val {own}}.")
    }
    if (identical(own, groups)) table else table[, groups]
  })
}

# A fixed table of one area, with the totals of any other table.
whole_area <- function(table) {
  if (!inherits(table, "name_table")) table <- area_tables(table)[[1]]
  totals <- group_totals(need_sizes(table, "A model without `geo`"))
  totals <- matrix(totals, 1, dimnames = list(NULL, colnames(table$counts)))
  new_geo_table("all", "other", totals, NULL, NULL, "totals", "unknown")
}

# list(included, excluded): the area tables as sources of uncertainty.
area_sources <- function(areas, geo) {
  name <- if (length(geo) == 1) "the area table" else paste("the table for", geo)
  uncertainty <- vapply(areas, `[[`, "", "uncertainty")
  fixed <- uncertainty == "none"
  list(
    included = paste0(name, ", from its ", uncertainty)[!fixed],
    excluded = paste0(name, ", which has no margins of error and is fixed")[fixed]
  )
}

# What matching needs of a table, and where that is from.
area_layer <- function(areas) {
  list(
    geoid = areas$geoid, level = areas$level, nodes = areas$nodes[c("id", "kind")],
    source = areas$source, vintage = areas$vintage
  )
}

area_layers <- function(model) c(list(model$areas), model$more_areas)

# See src/core/tables/priors.h. A table without some kind of noise has zeros for it.
joined_priors <- function(areas, zero_counts, draws) {
  joint <- draws == "joint"
  replicates <- unique(unlist(lapply(areas, function(table) dim(table$replicates)[3])))
  if (joint && length(replicates) != 1) {
    abort(
      "{.code draws = \"joint\"} needs an area table with variance replicates, and as many in any
       other that has them.",
      "Read a replicate file with {.fn read_geo_table}, or use {.code draws = \"independent\"}."
    )
  }
  groups <- ncol(areas[[1]]$counts)
  columns <- if (joint) replicates else groups
  nodes <- lapply(areas, function(table) {
    own <- table$nodes
    if (joint && !is.null(table$replicates)) own$factor <- share_factors(table, own, joint)
    own
  })
  sizes <- lengths(lapply(nodes, `[[`, "id"))
  joined <- function(path, rows = groups) {
    parts <- lapply(nodes, function(x) Reduce(`[[`, path, x))
    if (length(parts) == 1 || all(lengths(parts) == 0)) {
      return(parts[[1]])
    }
    matrix(unlist(Map(function(part, size) part %||% numeric(rows * size), parts, sizes)), rows)
  }
  before <- cumsum(sizes) - sizes
  parents <- Map(function(x, offset) x$parent + offset * (x$parent > 0), nodes, before)
  resurvey <- list(shape = joined(c("resurvey", "shape")), scale = joined(c("resurvey", "scale")))
  list(
    groups = groups, parent = unlist(parents), share = joined("share"), sd = joined("sd"),
    factor = joined("factor", groups * columns), factor_columns = columns,
    resurvey = if (!is.null(resurvey$shape)) resurvey, joint = joint,
    zero_counts = match(zero_counts, zero_readings) - 1L
  )
}

# Each record's `node` in the priors, its `kind` of match, its factors' `keys` (see
# db_settle_records()) and, if there are several, its `column`; with `each` column's places.
settled_places <- function(source, model, data) {
  columns <- place_columns(model)
  layers <- area_layers(model)
  settle <- function(node) .Call(C_settle_records, replace(source, "node", list(node)))
  if (length(columns) == 0) {
    settled <- settle(rep(2L, source$n))
    return(c(settled, list(kind = model$areas$nodes$kind[settled$node])))
  }
  each <- unname(Map(match_places, list(data), columns, layers))
  sizes <- vapply(layers, function(layer) length(layer$nodes$id), 0L)
  found <- Map(function(places, layer, before) {
    settled <- settle((places$node + before)[places$index])
    own <- if (before == 0) settled$node else settled$node - before
    c(settled, list(kind = record_place_kinds(places, own, layer)))
  }, each, layers, cumsum(sizes) - sizes)
  if (length(found) == 1) {
    return(c(found[[1]], list(each = each)))
  }
  rank <- replace(seq_along(place_kinds()), place_kinds() == "crosswalk", 1L)
  column <- first_best(lapply(found, function(x) rank[x$kind]))
  # Only the records that took their place from a column count toward its misses.
  for (j in seq_along(each)) {
    each[[j]]$size <- tabulate(each[[j]]$index[column == j], length(each[[j]]$size))
  }
  chosen <- function(name) of_chosen(column, lapply(found, `[[`, name))
  list(
    node = chosen("node"), kind = chosen("kind"), keys = found[[1]]$keys,
    column = column, each = each
  )
}
