# Which means are withheld under `min_count`, in all that is shown together; see
# ?"disparity-privacy".
#
# A cell is one mean of one fit. It is withheld if it is small, or to keep a small one from being
# worked out of a `total`: a set of cells whose sum a reader may know.

check_min_count <- function(min_count) {
  if (!is_number(min_count) || min_count < 0) {
    abort("{.arg min_count} must be a number from 0, such as 11, not {describe(min_count)}.")
  }
  min_count * (1 - 1e-9)
}

# The `fits`, each with a flag for each of its means, as `withheld`, and the `least` count shown.
with_withheld <- function(fits, min_count) {
  least <- check_min_count(min_count)
  if (least == 0) {
    return(fits)
  }
  tables <- lapply(fits, fit_cells, least)
  owner <- rep(seq_along(fits), vapply(tables, nrow, 0L))
  tables <- Map(cbind, tables, id = split(seq_along(owner), owner), fit = seq_along(fits))
  cells <- do.call(rbind, unname(tables))
  totals <- known_totals(fits, tables)
  # A count shows in every outcome's row, so it is protected first, and alike in all of them.
  by_count <- replace(cells, c("events", "others"), cells[c("members", "members")])
  withheld <- complemented(cells$members < least, by_count, totals, least)
  withheld <- complemented(withheld | cells$small, cells, totals, least)
  marked <- function(fit, own) replace(fit, c("withheld", "least"), list(own, least))
  Map(marked, fits, split(withheld, owner))
}

has_exact_counts <- function(fit) {
  isTRUE(fit$race$known) || isTRUE(all(fit$support[["exact"]] %||% FALSE))
}

# The records that each mean really rests on.
resting_members <- function(fit) {
  support <- fit$support
  fewest <- pmin(support$count, support$effective_size, support[["known"]] %||% NA, na.rm = TRUE)
  pmax(0, finite_or(fewest, 0))
}

# A row for each mean. With race imputed only a subgroup's events are a count of people.
fit_cells <- function(fit, least) {
  cells <- fit$statistics[mean_rows(fit$statistics), ]
  members <- resting_members(fit)
  count <- pmax(0, ifelse(is.na(fit$support$count), members, fit$support$count))
  events <- if (is_of_means(fit)) fit$support$events else count * cells$estimate
  events <- pmin(pmax(ifelse(cells$kind == "rate", events, NA), 0), count)
  is_few <- function(x) (x > 1e-6 & x < least) %in% TRUE
  in_subgroup <- function(x) stats::ave(finite_or(x, 0), cells$outcome, cells$subgroup, FUN = sum)
  whole <- if (has_exact_counts(fit)) identity else in_subgroup
  data.frame(
    cells[c("outcome", "subgroup", "group")], members,
    events = ifelse(is.na(events), count, events),
    others = ifelse(is.na(events), count, count - events),
    small = is_few(whole(events)) | is_few(whole(count - events)),
    is_reference = cells$group == fit$reference,
    # An audit's metrics are all of the same four counts.
    tied = inherits(statistic_of(fit), "statistic_audit"), number = cells$number
  )
}

# A row for each `cell` of each `total`, with its `sign`: -1 for a cell that is the others' sum.
known_totals <- function(fits, tables) {
  own <- Map(function(fit, cells) {
    sums <- function(...) list(total = combination_index(list(...)), cell = cells$id, sign = 1)
    family <- fit[["contrasted"]]$family
    is_exact <- has_exact_counts(fit)
    list(
      if (is_exact) sums(cells$outcome, cells$subgroup),
      if (is_exact && is_of_means(fit)) sums(cells$number, cells$subgroup, cells$group),
      if (!is.null(family)) sums(cells$outcome, cells$group, family[cells$subgroup])
    )
  }, fits, tables)
  pairs <- which(diag(length(fits)) == 0, arr.ind = TRUE)
  nested <- lapply(asplit(pairs, 1), function(pair) nested_totals(fits[pair], tables[pair]))
  none <- list(total = integer(), cell = integer(), sign = numeric())
  totals <- unname(c(list(none), unlist(own, FALSE), nested))
  totals <- as.data.frame(data.table::rbindlist(totals, idcol = "kind"))
  totals$total <- vctrs::vec_group_id(totals[c("kind", "total")])
  totals[tabulate(totals$total)[totals$total] > 1, ]
}

# Where the first of two fits has subgroups that are parts of the second's, or the same.
nested_totals <- function(fits, tables) {
  subgroups <- lapply(fits, function(fit) fit[["contrasted"]]$subgroups %||% fit$subgroups)
  shared <- names(subgroups[[2]])
  if (all(shared %in% names(subgroups[[1]]))) {
    keys <- Map(function(cells, table) {
      values <- lapply(table[shared], function(x) as.character(x)[cells$subgroup])
      do.call(paste, c(unname(values), list(cells$outcome, cells$group, sep = "\r")))
    }, tables, subgroups)
    total <- match(keys[[1]], keys[[2]])
    parts <- which(!is.na(total))
    sums <- unique(total[parts])
    list(
      total = c(total[parts], sums), cell = c(tables[[1]]$id[parts], tables[[2]]$id[sums]),
      sign = rep(c(1, -1), c(length(parts), length(sums)))
    )
  }
}

# Adds cells to those that are `withheld`, until each total's are none or too many to tell apart.
# First come those that can hide an event, serve most totals, are no reference, and are smallest.
complemented <- function(withheld, cells, totals, least) {
  size <- stats::ave(cells$members, cells$fit, cells$outcome, cells$subgroup, FUN = sum)
  is_idle <- pmin(cells$events, cells$others) < 1e-6
  tie <- combination_index(c(cells[c("fit", "subgroup", "group")], list(cells$id * !cells$tied)))
  is_real <- cells$members[totals$cell] > 0
  repeat {
    withheld <- tie %in% tie[withheld]
    is_hidden <- withheld[totals$cell] & is_real
    hidden <- function(x) stats::ave(x * is_hidden, totals$total, FUN = sum)
    pooled <- lapply(cells[c("members", "events", "others")], function(x) hidden(x[totals$cell]))
    is_open <- is_real & !is_hidden
    open <- is_open & (hidden(1) == 1 | hidden(1) > 0 & do.call(pmin, pooled) < least)
    if (!any(open)) open <- is_open & is_solved(totals, is_hidden, is_open)
    if (!any(open)) {
      return(withheld)
    }
    open <- totals[open, ]
    at <- open$cell
    serves <- tabulate(at)[at]
    open <- open[order(is_idle[at], -serves, cells$is_reference[at], size[at], cells$members[at]), ]
    withheld[open$cell[!duplicated(open$total)]] <- TRUE
  }
}

# For each row of `totals`: has its total a hidden cell that several totals give away together?
is_solved <- function(totals, is_hidden, is_open) {
  # Nothing tells of a total that has no cell to show.
  known <- totals[is_hidden & totals$total %in% totals$total[is_open | totals$sign < 0], ]
  if (!anyDuplicated(known$cell)) {
    return(FALSE)
  }
  linked <- known$total
  repeat {
    least <- stats::ave(stats::ave(linked, known$cell, FUN = min), known$total, FUN = min)
    if (all(least == linked)) break
    linked <- least
  }
  solved <- lapply(split(known, linked), function(part) {
    terms <- tapply(part$sign, part[c("cell", "total")], sum, default = 0)
    span <- qr(terms)
    rownames(terms)[rowSums(qr.Q(span)[, seq_len(span$rank), drop = FALSE]^2) > 1 - 1e-8]
  })
  totals$total %in% known$total[known$cell %in% as.integer(unlist(solved))]
}
