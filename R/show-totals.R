# The totals that a reader of some fits may know, from which R/show-withheld.R must keep small
# cells. `tables` has each fit's cells.

# A row for each `cell` of each `total`, with its `sign`: -1 for a cell that is the others' sum. The
# cell is `telling` if two fits' sums differ by a few people.
known_totals <- function(fits, tables, least) {
  own <- Map(function(fit, cells) {
    sums <- function(...) {
      list(total = combination_index(list(...)), cell = cells$id, sign = 1, telling = FALSE)
    }
    family <- fit[["contrasted"]]$family
    is_exact <- has_exact_counts(fit)
    list(
      if (is_exact) sums(cells$outcome, cells$subgroup),
      if (is_exact && is_of_means(fit)) sums(cells$number, cells$subgroup, cells$group),
      if (!is.null(family)) sums(cells$outcome, cells$group, family[cells$subgroup])
    )
  }, fits, tables)
  common <- lapply(asplit(which(upper.tri(diag(length(fits))), arr.ind = TRUE), 1), function(pair) {
    lapply(common_sets(fits[pair], tables[pair], least), common_totals, tables[pair], least)
  })
  none <- list(total = integer(), cell = integer(), sign = numeric(), telling = logical())
  totals <- unname(c(list(none), unlist(c(own, common), FALSE)))
  totals <- as.data.frame(data.table::rbindlist(totals, idcol = "kind"))
  totals$total <- vctrs::vec_group_id(totals[c("kind", "total")])
  totals[tabulate(totals$total)[totals$total] > 1, ]
}

# Two fits have the same sums over each of the `sets` that their subgroups are in.
common_totals <- function(sets, tables, least) {
  key <- function(cells, set) paste(set[cells$subgroup], cells$outcome, cells$group, sep = "\r")
  keys <- Map(key, tables, sets)
  total <- match(unlist(keys), intersect(keys[[1]], keys[[2]]))
  sign <- rep(c(1, -1), lengths(keys))[!is.na(total)]
  cells <- do.call(rbind, tables)[!is.na(total), ]
  total <- total[!is.na(total)]
  net <- rowsum(sign * data.matrix(cells[c("count", "events", "others")]), total)
  is_part <- all(cells$is_exact) && (all(net > -1e-6) || all(net < 1e-6))
  is_few <- rowSums(abs(net) > 1e-6 & abs(net) < least) > 0
  telling <- is_part & is_few[total] & !duplicated(total, fromLast = TRUE)
  list(total = total, cell = cells$id, sign = sign, telling = telling)
}

# Ways to put two fits' subgroups in sets that hold the same records: by their common columns, and
# by what the records show, as when plans lie within states.
common_sets <- function(fits, tables, least) {
  subgroups <- lapply(fits, function(fit) fit[["contrasted"]]$subgroups %||% fit$subgroups)
  shared <- intersect(names(subgroups[[1]]), names(subgroups[[2]]))
  is_at_risk <- function(cells) {
    in_subgroup <- stats::ave(cells$members, cells$outcome, cells$subgroup, FUN = sum)
    any(cells$small | ifelse(cells$is_exact, cells$members, in_subgroup) < least)
  }
  may_nest <- all(lengths(subgroups) > length(shared)) && any(vapply(tables, is_at_risk, NA)) &&
    any(tables[[1]]$outcome %in% tables[[2]]$outcome)
  by_columns <- lapply(subgroups, function(table) subgroup_keys(table[shared]))
  Filter(length, list(by_columns, if (may_nest) nested_sets(fits, subgroups)))
}

subgroup_keys <- function(table) {
  do.call(paste, c(list(character(nrow(table))), unname(lapply(table, value_text)), sep = "\r"))
}

# From any data frame that a fit's call names. NULL for fits that are of different files.
nested_sets <- function(fits, subgroups) {
  calls <- lapply(fits, function(fit) (linked_value(fit[["held"]]$link) %||% fit)$expressions$data)
  for (code in c(calls, lapply(unlist(lapply(calls, all.vars)), as.name))) {
    own <- tryCatch(dualbootstrap_error = function(e) NULL, {
      data <- records_of(fetched(found_by_call(code), lapply(fits, `[[`, "formula")))
      Map(record_subgroups, fits, subgroups, list(data))
    })
    if (length(Filter(length, own)) == 2) {
      links <- stats::na.omit(vctrs::vec_unique(data.frame(first = own[[1]], second = own[[2]])))
      set <- linked_sets(links$first, links$second)
      return(Map(function(at, table) set[match(seq_len(nrow(table)), at)], links, subgroups))
    }
  }
  sizes <- lapply(fits, function(fit) fit$subset$n %||% fit$selected)
  if (sizes[[1]] == sizes[[2]]) {
    abort(
      "Results by {.val {names(subgroups[[1]])}} and by {.val {names(subgroups[[2]])}} would give
       small cells away if one lies within the other, and the records that could tell are not
       found.",
      "Keep them under the name that {.arg data} had in the fits' calls, or give one fit the other's
       subgroups too."
    )
  }
}

# Each record's row among a fit's `subgroups`, or NA; NULL if these are not its records.
record_subgroups <- function(fit, subgroups, data) {
  found <- subgroup_index(unsealed(fit)$formula, data)
  at <- match(subgroup_keys(found$table[names(subgroups)]), subgroup_keys(subgroups))[found$index]
  if (identical(fit$subset$n, nrow(data))) at[-rows_of(fit$subset)] <- NA
  if (all(seq_len(nrow(subgroups)) %in% at)) at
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
