# Resampling by clusters and strata; see src/core/random/design.h.

# As check_categories(), but a formula is kept if it has an intersection.
check_clusters <- function(cluster, arg = "cluster") {
  plain <- check_categories(cluster, arg)
  if (all(lengths(cluster_ways(cluster)) == 1)) plain else cluster
}

# For each way of clustering, the numbers of the columns whose intersection it is.
cluster_ways <- function(cluster) {
  if (!inherits(cluster, "formula")) {
    return(as.list(seq_along(cluster)))
  }
  inside <- attr(stats::terms(cluster), "factors") > 0
  lapply(seq_len(ncol(inside)), function(term) which(inside[, term]))
}

# With `rescale`, a stratum of m units gets m - 1 draws, each worth m / (m - 1), which makes the
# variance right however small m is.
resampling_design <- function(data, cluster, strata, rescale = TRUE,
                              ways = cluster_ways(check_clusters(cluster))) {
  n <- nrow(data)
  if (is.null(cluster) && is.null(strata)) {
    return(list(n = n, label = "records", freedom = design_freedom()))
  }
  stratum <- cell_index(if (!is.null(strata)) named_columns(data, strata, "strata"), n)$index
  units <- if (is.null(cluster)) {
    list(combination_index(list(stratum, seq_len(n))))
  } else {
    columns <- named_columns(data, cluster, "cluster")
    cluster_units(lapply(ways, function(way) columns[way]), stratum)
  }
  designs <- lapply(units, one_way_design, stratum, !is.null(cluster), !is.null(strata), rescale)
  if (length(designs) == 1) designs[[1]] else crossed_design(designs)
}

# From each way's columns to its units within the strata. A way is left out if it lies within
# another, or only repeats the strata.
cluster_units <- function(ways, stratum) {
  all <- lapply(ways, function(columns) combination_index(c(list(stratum), columns)))
  all <- all[order(vapply(all, max, 0L))]
  lies_within <- function(outer, inner) max(combination_index(list(outer, inner))) == max(inner)
  units <- list()
  for (unit in Filter(function(unit) max(unit) > max(stratum), all)) {
    if (!any(vapply(units, lies_within, NA, unit))) units <- c(units, list(unit))
  }
  # Strata would cut a cluster of a two-way design in pieces, and so lose what its records share.
  clusters <- function(columns) max(combination_index(columns))
  if (length(units) > 1 && !all(vapply(units, max, 0L) %in% vapply(ways, clusters, 0L))) {
    abort_data(
      "Two-way clusters must lie within {.arg strata}, and these span several.",
      "Leave out {.arg strata}. If labels are only reused, write {.code ~ stratum:a + stratum:b}."
    )
  }
  if (length(units) > 0) units else all[1]
}

one_way_design <- function(unit, stratum, clustered, stratified, rescale) {
  sizes <- tabulate(stratum[!duplicated(unit)])
  noun <- if (clustered) "cluster" else "record"
  if (all(sizes == 1)) {
    abort(
      "{.arg cluster} and {.arg strata} leave only one {noun} to resample in each stratum.",
      "Use finer clusters or coarser strata."
    )
  }
  if (any(sizes == 1)) {
    inform("lone_stratum",
      "Of the {length(sizes)} {.arg strata}, {sum(sizes == 1)} ha{?s/ve} a single {noun}, which
       shows no variance. Such strata are merged, which errs toward wider intervals.",
      "For narrower ones, merge each with a similar stratum."
    )
    # One that is alone joins the smallest other.
    merged <- order(sizes)[seq_len(max(2, sum(sizes == 1)))]
    stratum <- combination_index(list(replace(stratum, stratum %in% merged, 0L)))
    unit <- combination_index(list(stratum, unit))
    sizes <- tabulate(stratum[!duplicated(unit)])
  }
  draws <- pmax(1L, sizes - rescale)
  share <- sum(sizes - 1) / sum(sizes)
  list(
    n = length(unit), stratified = stratified, unit = unit, stratum_units = sizes,
    stratum_draws = draws, unit_scale = rep(sizes / draws, sizes), cluster = if (clustered) unit,
    freedom = design_freedom(share, corrected = if (rescale) share else 1),
    label = paste0(
      counted(sum(sizes), noun),
      if (stratified) paste(" in", counted(length(sizes), "stratum", "strata"))
    )
  )
}

# The first of the `ways` has the fewest clusters, and sets the degrees of freedom.
crossed_design <- function(ways) {
  joined <- function(name) unlist(lapply(ways, `[[`, name))
  cells <- cell_index(lapply(ways, `[[`, "unit"), ways[[1]]$n)
  before <- cumsum(c(0L, lengths(lapply(ways, `[[`, "unit_scale"))))
  clusters <- Map(function(way, start) start + way$unit[cells$first], ways, before[seq_along(ways)])
  scale <- joined("unit_scale")
  c(ways[[1]][c("n", "stratified", "cluster", "freedom")], list(
    ways = ways, unit = length(scale) + cells$index, cell_cluster = c(do.call(rbind, clusters)),
    stratum_units = joined("stratum_units"), stratum_draws = joined("stratum_draws"),
    unit_scale = c(scale, Reduce(`*`, lapply(clusters, function(at) scale[at]))),
    label = paste(joined("label"), collapse = " crossed with ")
  ))
}

# `squares(design)` is a sum of squares over the units of one way. Crossed ways add theirs up and
# count their cells once, less any negative variance (Cameron, Gelbach and Miller, 2011).
over_ways <- function(design, squares) {
  if (is.null(design$ways)) {
    return(squares(design))
  }
  units <- length(design$unit_scale)
  cells <- list(
    unit = design$unit, unit_scale = design$unit_scale, stratum_units = units, stratum_draws = units
  )
  total <- Reduce(`+`, lapply(design$ways, squares)) - (length(design$ways) - 1) * squares(cells)
  scale <- sqrt(abs(diag(total)))
  known <- which(scale > 0)
  axes <- eigen(total[known, known] / tcrossprod(scale[known]), symmetric = TRUE)
  root <- scale[known] * axes$vectors %*% diag(sqrt(pmax(0, axes$values)), length(known))
  `[<-`(total, known, known, tcrossprod(root))
}

# A regression's one step holds the full sample's information. That changes too much from one
# replicate to the next if a subgroup has under 100 clusters in effect, or if clusters cross.
has_many_units <- function(design, records) {
  if (is.null(design$cluster)) {
    return(TRUE)
  }
  weight <- rep_len(records$weight %||% 1, records$n)
  is_many <- function(rows) {
    sizes <- rowsum(weight[rows], design$cluster[rows])
    sum(sizes)^2 >= 100 * sum(sizes^2)
  }
  is.null(design$ways) && all(vapply(rows_by_subgroup(records, seq_len(records$n)), is_many, NA))
}
