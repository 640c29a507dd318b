# Name tables that have shares and no counts. BISG needs only P(group | name) / P(group), so any
# counts will do that have those shares and add up to the groups' totals. Such a table may have
# `totals`, of which its rows need not be all. Without `sizes`, they are all 1.

group_totals <- function(table) {
  table[["totals"]] %||% table[["uncut"]][colnames(table$counts)] %||% colSums(table$counts)
}

has_sizes <- function(table) !isFALSE(table[["sizes"]])

need_sizes <- function(table, needing) {
  if (!has_sizes(table)) {
    abort_table(
      "{needing} needs the groups' sizes, and the name table has only P(name | group).",
      "Read it with {.arg totals}."
    )
  }
  table
}

# What the cells of a table without counts are shares of: "of names" for P(group | name), "of
# groups" for P(name | group), or NULL if they are counts. `whole` is from row_whole().
share_direction <- function(values, whole) {
  is_one <- function(sums) isTRUE(all(abs(sums - 1) < 0.02) || all(abs(sums - 100) < 2))
  cells <- values[which(values > 0)]
  fractional <- length(cells) > 0 && mean(cells != round(cells)) > 0.5
  if (fractional && is_one(colSums(values)) && !is_one(rowSums(values))) {
    return("of groups")
  }
  are_small <- fractional && isTRUE(max(colSums(values)) < 103)
  if (!is.null(whole)) "of names" else if (are_small) "of groups"
}

# `table` was built from cells that are `shares`, or counts if that is NULL.
with_totals <- function(table, shares, totals) {
  sizes <- !is.null(totals)
  totals <- if (sizes) check_totals(totals, colnames(table$counts)) else rep(1, ncol(table$counts))
  if (is.null(shares)) {
    return(if (sizes) with_other_names(table, totals) else table)
  }
  if (!sizes && shares == "of names") {
    abort_table(
      "The name table holds shares, and no column says how many people have each name.",
      "Add a column called {.val count}, or give each group's size in {.arg totals}."
    )
  }
  counts <- table$counts
  if (shares == "of groups") {
    whole <- if (max(colSums(counts)) > 1.02) 100 else 1
    counts <- sweep(counts, 2, totals / whole, `*`)
  }
  colnames(counts) <- usual_group_names(colnames(counts))
  # Only the rows' proportions matter, so they are made to fit in the totals.
  table$counts <- counts / max(1, colSums(counts) / totals)
  table[c("uncertainty", "totals", "sizes")] <- list("none", totals, sizes)
  table
}

check_totals <- function(totals, groups) {
  at <- if (has_names(totals)) same_groups(names(totals), groups) else NA
  valid <- is.numeric(totals) && length(totals) == length(groups) && !anyNA(at)
  if (!valid || !all(is.finite(totals) & totals > 0) || sum(totals) > limits$people) {
    abort("{.arg totals} must give a size above zero for each of {.val {groups}}, by name.")
  }
  as.double(totals)[at]
}

with_other_names <- function(table, totals) {
  others <- totals - colSums(table$counts)
  if (other_names %in% table$name || any(others < 0)) {
    abort_table(
      "The name table already counts everyone, or more people than {.arg totals} has.",
      "Leave {.arg totals} out, or give the whole population's."
    )
  }
  if (sum(table$counts) < 0.002 * sum(totals)) {
    warn("cells_as_people",
      "The name table's cells were taken for people: {big(round(sum(table$counts)))} of the
       {big(sum(totals))} in {.arg totals}.",
      "If they are rates, such as per 100,000, divide them so that they are shares of each group."
    )
  }
  counts <- rbind(table$counts, others, deparse.level = 0)
  new_name_table(c(table$name, other_names), counts, table$source, table$vintage)
}
