# The totals that a reader of some fits may know, from which R/show-withheld.R must keep small
# cells. `tables` has each fit's cells.

# A row for each `cell` of each `total`, with its `sign`: -1 for a cell that is the others' sum. The
# cell is `telling` if two fits' sums differ by a few people. A total may be `of_counts` only.
known_totals <- function(fits, tables, least) {
  own <- Map(function(fit, cells) {
    sums <- function(...) total_rows(combination_index(list(...)), cells$id)
    family <- fit[["contrasted"]]$family
    is_exact <- has_exact_counts(fit)
    list(
      if (is_exact) sums(cells$outcome, cells$subgroup),
      if (is_exact && is_of_means(fit)) sums(cells$number, cells$subgroup, cells$group),
      if (!is.null(family)) sums(cells$outcome, cells$group, family[cells$subgroup])
    )
  }, fits, tables)
  pairs <- asplit(which(upper.tri(diag(length(fits))), arr.ind = TRUE), 1)
  common <- lapply(Filter(function(pair) may_overlap(fits[pair]), pairs), function(pair) {
    sets <- common_sets(fits[pair], tables[pair], least)
    outcomes <- lapply(common_groups(fits[pair], tables[pair]), function(x) split(x, x$outcome))
    cases <- expand.grid(sets = sets, first = outcomes[[1]], second = outcomes[[2]])
    do.call(Map, c(common_totals, cases, least = least))
  })
  none <- lapply(total_rows(1L, 1L), `[`, 0)
  totals <- unname(c(list(none), unlist(c(own, common), FALSE)))
  totals <- as.data.frame(data.table::rbindlist(totals, idcol = "kind"))
  totals$total <- vctrs::vec_group_id(totals[c("kind", "total")])
  totals[tabulate(totals$total)[totals$total] > 1, ]
}

may_overlap <- function(fits) {
  subsets <- lapply(fits, `[[`, "subset")
  sizes <- unlist(lapply(subsets, `[[`, "n"))
  !anyDuplicated(sizes) || any(rows_of(subsets[[1]]) %in% rows_of(subsets[[2]]))
}

# Two fits' tables, with one name for all the groups that either of them merges.
common_groups <- function(fits, tables) {
  unmerged <- function(fit) c(setdiff(fit$groups, names(fit$combine)), fit$combine)
  own <- unique(unlist(lapply(fits, unmerged)))
  plans <- lapply(fits, function(fit) group_plan(own, fit$combine))
  set <- linked_sets(plans[[1]]$target, plans[[2]]$target)
  Map(function(cells, plan) {
    names <- stats::setNames(own[match(set, set)], plan$reported[plan$target])
    replace(cells, "group", list(renamed(cells$group, names)))
  }, tables, plans)
}

total_rows <- function(total, cell, sign = 1, telling = FALSE, of_counts = FALSE) {
  list(total = total, cell = cell, sign = sign, telling = telling, of_counts = of_counts)
}

# The cells of one outcome in each of two fits have the same sums over each of the `sets` that their
# subgroups are in. With race known, the counts show whether that holds under another name too.
common_totals <- function(sets, first, second, least) {
  cells <- rbind(first, second)
  cells$set <- c(sets[[1]][first$subgroup], sets[[2]][second$subgroup])
  cells$sign <- rep(c(1, -1), c(nrow(first), nrow(second)))
  keys <- paste(cells$set, cells$group, sep = "\r")
  total <- match(keys, intersect(keys[cells$sign > 0], keys[cells$sign < 0]))
  cells <- cells[!is.na(total), ]
  total <- total[!is.na(total)]
  sign <- cells$sign
  counts <- sign * data.matrix(cells[c("count", "events", "others")])
  opposite <- replace(counts, sign < 0, counts[sign < 0, c(1, 3, 2)])
  is_part <- function(net) all(cells$is_exact) && (all(net > -1e-6) || all(net < 1e-6))
  is_alike <- first$is_rate[[1]] == second$is_rate[[1]]
  net <- if (is_alike) Find(is_part, lapply(list(counts, opposite), rowsum, total))
  is_same <- first$outcome[[1]] == second$outcome[[1]] || !is.null(net)
  sizes <- rowsum(counts[, 1], total)
  is_counted <- all(cells$is_exact, abs(sizes - round(sizes)) < 1e-6)
  # The outcome or the race of a few of the same records may have been corrected.
  if (all(is_same, is_counted, abs(sum(sizes)) < least)) net <- net %||% rowsum(counts, total)
  if (length(total) > 0 && (is_same || is_part(sizes))) {
    # Of two outcomes, only the numbers of records tell, and only if one omits none.
    apart <- abs(net %||% sizes)
    is_nested <- is_part(sizes) && any(cells$is_whole)
    is_told <- !is.null(net) | is_nested & cells$count < told_sizes[["records"]]
    telling <- is_told & (rowSums(is_few(apart, least)) > 0)[total]
    # A subgroup that loses its reference has no gaps. Withholding it whole spares the first fit's.
    is_pair <- tabulate(total)[total] == 2
    is_lost <- is_pair & cells$set %in% cells$set[telling & cells$is_reference]
    is_lost <- is_same & (is_lost | !is_counted & lacks_few(cells, least))
    telling <- (telling | is_lost) & !duplicated(total, fromLast = TRUE)
    total_rows(total, cells$id, sign, telling, !is_same | is_lost & is_pair)
  }
}

# Where groups' counts are estimates, the sum over a `set` is still of real people. Of two fits
# whose records differ by a few, these cells are in sets that have those, and whose digits tell.
lacks_few <- function(cells, least) {
  in_set <- function(x) stats::ave(x, cells$set, FUN = sum)
  told <- ifelse(cells$is_rate, told_sizes[["records"]], told_sizes[["events"]])
  is_near <- is_few(diff(range(cells$records)), least)
  is_near & abs(in_set(cells$sign * cells$count)) > 0.5 & in_set(cells$count) / 2 < told
}

# The cells that would tell of a few people of known race who are in none of some parts, such as
# subsets, that make up nearly all of the largest fit or outcome.
remainder_cells <- function(cells, least) {
  cells <- cells[cells$is_exact, ]
  row <- vctrs::vec_group_id(cells[c("subgroup", "group")])
  column <- vctrs::vec_group_id(cells[c("fit", "outcome")])
  counts <- tapply(cells$count, list(row, column), sum, default = 0)
  largest <- utils::head(intersect(order(-colSums(counts)), which(!duplicated(t(counts)))), 9)
  if (length(largest) < 3) {
    return(NULL)
  }
  whole <- counts[, largest[[1]]]
  parts <- t(expand.grid(rep(list(0:1), length(largest) - 1)))
  parts <- parts[, colSums(parts) > 1, drop = FALSE]
  left <- whole - counts[, largest[-1]] %*% parts
  is_near <- colSums(left < -1e-6) == 0 & colSums(left) < sum(whole) / 10
  unlist(lapply(which(is_near), function(j) {
    smallest <- counts[, largest[[1 + max(which(parts[, j] > 0))]]]
    is_told <- is_few(left[, j], least) & smallest < told_sizes[["records"]]
    cells$id[is_told[row] & (colSums(counts != smallest) == 0)[column]]
  }))
}

# Ways to put two fits' subgroups in sets that hold the same records, or nearly: by what the records
# show, as when plans lie within states, or else by their common columns.
common_sets <- function(fits, tables, least) {
  subgroups <- lapply(fits, function(fit) fit[["contrasted"]]$subgroups %||% fit$subgroups)
  shared <- intersect(names(subgroups[[1]]), names(subgroups[[2]]))
  is_at_risk <- function(cells) {
    in_subgroup <- stats::ave(cells$members, cells$outcome, cells$subgroup, FUN = sum)
    any(cells$small | ifelse(cells$is_exact, cells$members, in_subgroup) < least)
  }
  has_own <- lengths(subgroups) > length(shared)
  is_exact <- all(vapply(fits, has_exact_counts, NA))
  is_related <- is_exact || any(tables[[1]]$outcome %in% tables[[2]]$outcome)
  may_nest <- is_related && all(has_own) && any(vapply(tables, is_at_risk, NA))
  may_differ <- is_exact && any(has_own) && fits[[1]]$selected != fits[[2]]$selected
  nested <- if (may_nest || may_differ) nested_sets(fits, subgroups)
  nested %||% list(lapply(subgroups, function(table) subgroup_keys(table[shared])))
}

subgroup_keys <- function(table) {
  do.call(paste, c(list(character(nrow(table))), unname(lapply(table, value_text)), sep = "\r"))
}

# From each data frame that a fit's call names. NULL for fits that are of different files.
nested_sets <- function(fits, subgroups) {
  calls <- lapply(fits, function(fit) (linked_value(fit[["held"]]$link) %||% fit)$expressions$data)
  sizes <- vapply(fits, function(fit) as.double(fit$subset$n %||% fit$selected), 0)
  used <- lapply(fits, `[`, c("formula", "frequency"))
  sets_in <- function(code) {
    data <- records_of(fetched(found_by_call(code), used))
    if (any(vapply(fits[vapply(calls, identical, NA, code)], has_changed, NA, data))) {
      return(NULL)
    }
    own <- Map(record_subgroups, fits, subgroups, list(data))
    is_whole <- mapply(function(at, table) all(seq_len(nrow(table)) %in% at), own, subgroups)
    links <- stats::na.omit(vctrs::vec_unique(data.frame(first = own[[1]], second = own[[2]])))
    if (nrow(links) > 0 && (all(is_whole) || any(is_whole & sizes == nrow(data)))) {
      set <- linked_sets(links$first, links$second)
      # A subgroup that is linked to none is a set by itself.
      Map(function(at, table, sign) {
        row <- seq_len(nrow(table))
        paste(ifelse(row %in% at, set[match(row, at)], paste(sign, row)))
      }, links, subgroups, c("+", "-"))
    }
  }
  codes <- unique(c(calls, lapply(unlist(lapply(calls, all.vars)), as.name)))
  found <- lapply(codes, function(x) tryCatch(sets_in(x), dualbootstrap_error = function(e) NULL))
  found <- unique(Filter(length, found))
  if (length(found) == 0 && sizes[[1]] == sizes[[2]]) {
    abort(
      "Results by {.val {unique(unlist(lapply(subgroups, names)))}} would give small cells away if
       one fit's subgroups lie within another's, and the records that could tell are not found,
       or have changed.",
      "Keep them as they were, under the name that {.arg data} had in the fits' calls; or fit
       afresh; or give one fit the other's subgroups too."
    )
  }
  if (length(found) > 0) found
}

# Are the records in other subgroups than when the fit was made?
has_changed <- function(fit, data) {
  settings <- unsealed(specification_of(fit))
  data <- take_rows(data, chosen_rows(settings, data)$rows)
  found <- hushed(subgroup_index(settings$formula, data))
  !is.null(fit[["layout"]]) && fit$layout != rlang::hash(found$index)
}

# Each record's row among a fit's `subgroups`, or NA.
record_subgroups <- function(fit, subgroups, data) {
  found <- subgroup_index(unsealed(fit)$formula, data)
  at <- match(subgroup_keys(found$table[names(subgroups)]), subgroup_keys(subgroups))
  at <- rep_len(at[found$index %||% 1], nrow(data))
  if (identical(fit$subset$n, nrow(data))) at[-rows_of(fit$subset)] <- NA
  at
}

# For links from `first` to `second`: a number that those share which a chain of links joins.
linked_sets <- function(first, second) {
  set <- second
  repeat {
    least <- stats::ave(stats::ave(set, first, FUN = min), second, FUN = min)
    if (all(least == set)) break
    set <- least
  }
  set
}
