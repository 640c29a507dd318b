# Which means are withheld under `min_count`, in all that is shown together; see
# ?"disparity-privacy".
#
# A cell is one mean of one fit. It is withheld if it is small, or to keep a small one from being
# worked out of a `total` (R/show-totals.R): a set of cells whose sum a reader may know.

check_min_count <- function(min_count) {
  if (!is_number(min_count) || min_count < 0) {
    abort("{.arg min_count} must be a number from 0, such as 11, not {describe(min_count)}.")
  }
  min_count * (1 - 1e-9)
}

# The `fits`, each with a flag for each of its means, as `withheld`; whether some fit `differs` from
# others by a few people; whether groups' sizes are `rounded`, since another outcome's could differ
# so; and the `least` count shown.
with_withheld <- function(fits, min_count) {
  least <- check_min_count(min_count)
  if (least == 0) {
    return(fits)
  }
  tables <- lapply(fits, fit_cells, least)
  owner <- rep(seq_along(fits), vapply(tables, nrow, 0L))
  tables <- Map(cbind, tables, id = split(seq_along(owner), owner), fit = seq_along(fits))
  cells <- do.call(rbind, unname(tables))
  totals <- known_totals(fits, tables, least)
  telling <- c(totals$cell[totals$telling], remainder_cells(cells, least))
  cells$small[telling] <- TRUE
  # A count shows in every outcome's row, so it is protected first, and alike in all of them.
  by_count <- replace(cells, c("events", "others"), cells[c("members", "members")])
  withheld <- complemented(cells$members < least, by_count, totals, least)
  withheld <- complemented(withheld | cells$small, cells, totals[!totals$of_counts, ], least)
  each <- unique(c(0, unlist(lapply(fits, function(fit) c(fit$n, fit$selected - fit$omitted)))))
  apart <- abs(outer(each, outer(each, each, `+`), `-`))
  differs <- length(telling) > 0 || any(is_few(apart, least))
  rounded <- differs || length(each) > 2
  marked <- function(fit, ...) replace(fit, c("withheld", "differs", "rounded", "least"), list(...))
  withheld <- Map(`|`, split(withheld, owner), lapply(fits, has_solved_bands, fits, least))
  Map(marked, fits, withheld, differs, rounded, least)
}

is_few <- function(people, least) !is.na(people) & people > 1e-6 & people < least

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
  # An audit's metrics are all of the same four counts, but its AUC is no share of people.
  tied <- inherits(statistic_of(fit), "statistic_audit")
  is_rate <- cells$kind == "rate" & !(tied & cells$outcome == "auc")
  events <- pmin(pmax(ifelse(is_rate, events, NA), 0), count)
  in_subgroup <- function(x) stats::ave(finite_or(x, 0), cells$outcome, cells$subgroup, FUN = sum)
  whole <- if (has_exact_counts(fit)) identity else in_subgroup
  nonzero <- ifelse(is.na(events), fit$support[["nonzero"]] %||% NA, events)
  is_nested <- is_few(fit$support[["shortfall"]] %||% 0, least)
  data.frame(
    cells[c("outcome", "subgroup", "group")], members, count, is_exact = has_exact_counts(fit),
    events = ifelse(is.na(nonzero), count, nonzero),
    others = ifelse(is.na(events), count, count - events),
    small = is_few(whole(nonzero), least) | is_few(whole(count - events), least) | is_nested,
    records = unname(fit$selected - fit$omitted[cells$number]), number = cells$number, is_rate,
    is_whole = unname(fit$omitted[cells$number] %in% 0), tied,
    is_reference = cells$group == fit$reference
  )
}

# For each mean of a standardised fit: could its small bands be solved for, from the `fits` that
# weigh them in different ways?
has_solved_bands <- function(fit, fits, least) {
  how <- fit$standardized
  if (is.null(how)) {
    return(FALSE)
  }
  is_sum <- vapply(fits, function(x) !any(how$over %in% names(x$subgroups)), NA)
  sums <- length(unique(lapply(fits[is_sum], function(x) x$statistics$estimate)))
  bands <- fit_cells(how$fit, least)
  kept <- subgroup_levels(how$fit$subgroups[names(fit$subgroups)])$index[bands$subgroup]
  key <- function(cells, subgroup) paste(cells$outcome, subgroup, cells$group)
  own <- fit_cells(fit, least)
  small <- key(bands, kept)[bands$small | bands$members > 0 & bands$members < least]
  small <- tabulate(match(small, key(own, own$subgroup)), nrow(own))
  sums > 1 & small > 0 & small <= sums
}

# Adds cells to those that are `withheld`, until each total's are none or too many to tell apart.
# First come those that can hide an event, serve most totals, are no reference, and are smallest.
complemented <- function(withheld, cells, totals, least) {
  size <- stats::ave(cells$members, cells$fit, cells$outcome, cells$subgroup, FUN = sum)
  is_idle <- pmin(cells$events, cells$others) < 1e-6
  tie <- combination_index(c(cells[c("fit", "subgroup", "group")], list(cells$id * !cells$tied)))
  is_real <- cells$members[totals$cell] > 0
  is_kept <- withheld
  repeat {
    withheld <- tie %in% tie[withheld]
    is_hidden <- withheld[totals$cell] & is_real
    hidden <- function(x) stats::ave(x * is_hidden, totals$total, FUN = sum)
    pooled <- lapply(cells[c("members", "events", "others")], function(x) hidden(x[totals$cell]))
    is_open <- is_real & !is_hidden
    open <- is_open & (hidden(1) == 1 | hidden(1) > 0 & do.call(pmin, pooled) < least)
    solved <- if (!any(open)) solved_cells(totals, is_hidden, is_open)
    # Complements that can be worked out protect nothing, so others are tried in their place.
    if (length(solved) > 0 && !any(is_kept[solved])) {
      withheld[solved] <- FALSE
      is_kept[solved] <- TRUE
      next
    }
    open <- open | is_open & totals$total %in% totals$total[totals$cell %in% solved]
    if (!any(open)) {
      return(withheld)
    }
    open <- totals[open, ]
    at <- open$cell
    serves <- tabulate(at)[at]
    is_poor <- is_idle[at] | is_kept[at]
    open <- open[order(is_poor, -serves, cells$is_reference[at], size[at], cells$members[at]), ]
    withheld[open$cell[!duplicated(open$total)]] <- TRUE
  }
}

# The hidden cells that several totals give away together.
solved_cells <- function(totals, is_hidden, is_open) {
  # Nothing tells of a total that has no cell to show.
  known <- totals[is_hidden & totals$total %in% totals$total[is_open | totals$sign < 0], ]
  if (!anyDuplicated(known$cell)) {
    return(NULL)
  }
  solved <- lapply(split(known, linked_sets(known$cell, known$total)), function(part) {
    terms <- tapply(part$sign, part[c("cell", "total")], sum, default = 0)
    span <- qr(terms)
    rownames(terms)[rowSums(qr.Q(span)[, seq_len(span$rank), drop = FALSE]^2) > 1 - 1e-8]
  })
  as.integer(unlist(solved))
}
