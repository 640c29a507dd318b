# The regression on the probabilities that the within and least-squares estimators share, and the
# bands of places that each have their own effects in it; see src/core/estimator/within.h.

# A subgroup's places are put in so many bands, if it has so many records, and members of the group
# that they go by. With fewer, the bands would add more noise than they take away bias.
band_count <- 4
least_banded_records <- 2000
least_banded_members <- 250

# A bound estimator. Each combination of any `columns` has an intercept, and lies in one `band`.
banded_regression <- function(problem, columns = NULL, band = NULL, correction = NULL) {
  records <- problem$records
  bands <- if (!is.null(band)) cell_layout(records, list(band))
  if (!is.null(bands)) records[c("subgroup", "subgroups")] <- list(bands$cell, max(bands$cell))
  c(if (!is.null(columns)) cell_layout(records, columns), list(
    kind = "within", bands = bands, named = has_names_enough(problem), lanes = problem$lanes,
    correction = correction,
    # Intercepts take out what a surveyed table misses of an area's make-up, which is a bias.
    alternative = if (length(columns) > 0 && isTRUE(problem$source$denoised)) within_places(problem)
  ))
}

# 1 for each subgroup that has as many surnames as there are groups, or all that there are. With
# fewer, only the curve of the probabilities over the places would tell the groups apart.
has_names_enough <- function(problem) {
  records <- problem$records
  name <- problem$source$factors[[1]]$key %||% problem$surname
  if (!is.null(name) && records$subgroups > 1) {
    rows <- counted_rows(records)
    rows <- rows[cell_index(list(records$subgroup[rows], name[rows]), length(rows))$first]
    needed <- min(records$groups, length(unique(name[rows])))
    1L * (tabulate(records$subgroup[rows], records$subgroups) >= needed)
  }
}

# Each record's band; NULL if there are none. Names say most where a group is common, so one
# regression would give a group's effect in those places to all its members. The bands hold equal
# numbers of the group that names tell least of, by its share of each area or `cell`.
place_bands <- function(problem, cell = NULL) {
  records <- problem$records
  source <- problem$source
  unit <- typical_weights(records)
  group <- most_blurred(problem, unit)
  if (length(group) == 0 || isTRUE(source$known)) {
    return(NULL)
  }
  places <- place_cells(records, record_places(source, cell))
  subgroup <- places$subgroup
  share <- finite_or(place_shares(source, records, cell, group)[places$place, 1], 0)
  weight <- if (!is.null(records$weight)) c(rowsum(records$weight, places$index))
  counts <- finite_or((weight %||% tabulate(places$index)) / unit[subgroup], 0)
  members <- share * counts
  band <- integer(length(share))
  for (own in split(seq_along(share), subgroup)) {
    if (sum(counts[own]) >= least_banded_records && sum(members[own]) >= least_banded_members) {
      edges <- counted_quantiles(share[own], members[own], seq_len(band_count - 1) / band_count)
      band[own] <- findInterval(share[own], edges, left.open = TRUE)
    }
  }
  if (max(band) > 0) band[places$index]
}

# Of the groups that have names of their own, but the largest. A small one must be blurred more.
most_blurred <- function(problem, unit) {
  groups <- problem$source$groups
  total <- function(x) rowSums(matrix(x, length(groups)))
  mass <- total(problem$weighted$mass)
  blur <- mass - total(problem$weighted$squares / rep(unit, each = length(groups)))
  which.max(ifelse(!has_no_own_names(groups) & mass < max(mass), blur / sqrt(mass), NA))
}

record_places <- function(source, cell) {
  cell %||% if (is.null(source$own_priors)) source$node else seq_len(source$n)
}

# Those places x some `groups`: their shares.
place_shares <- function(source, records, cell, groups) {
  share <- if (is.null(cell)) {
    (source$own_priors %||% source$priors$share) * (source$raked_by %||% 1)
  } else {
    records[c("subgroup", "subgroups", "outcomes")] <- list(cell, max(cell), list())
    matrix(weighted_sums(records, source)$mass, records$groups)
  }
  t(share[groups, , drop = FALSE]) / colSums(share)
}
