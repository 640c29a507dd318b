# When to doubt an estimate from partly known race.

# `counts` are (groups + 1) x subgroups: the unknown records, and each group's known ones.
known_warnings <- function(bound, problem, used, counts) {
  records <- problem$records
  target <- problem$groups$target
  own <- counts[-1, , drop = FALSE]
  known <- rowsum(own, target)[target, , drop = FALSE]
  each_mean <- function(x) rep(c(x), length(records$outcomes[[1]]$columns))
  of_subgroup <- function(x) rep(x, each = records$groups)
  shares <- prop.table(matrix(problem$weighted$mass, records$groups), 2)
  expected <- shares * of_subgroup(colSums(own))
  unheard <- own == 0 & known > 0 & expected > 10 & !target %in% attr(bound$group, "merged")
  list(
    list(
      id = "few_known", which = each_mean(known < 30 & of_subgroup(counts[1, ] > 0)),
      text = "Under 30 members of these groups have a known race, so their estimates are rough",
      remedy = "Merge small groups with `combine`, or collect more races."
    ),
    list(
      id = "unheard", which = each_mean(unheard & of_subgroup(counts[1, ] > 0)),
      text = "These merged groups have a part that nobody is known to be in, and leave it out",
      remedy = "If one label stands for the whole merged group, map it to that in `labels`."
    ),
    list(
      id = "unreached",
      which = each_mean(of_subgroup(unreached_subgroups(bound, records, used, colSums(own)))),
      text = "The records of known race, weighted by their chances, do not stand for all the
              others, so these estimates may be biased",
      remedy = "Check any `probability`, and that some race is known for every kind of record."
    )
  )
}

# Do the weighted known records miss the subgroup's size by more than chance allows, or that of a
# class of the outcome?
unreached_subgroups <- function(bound, records, used, known) {
  designed <- !is.null(bound[["chance"]])
  missed <- abs(bound$reached - 1) > 0.05 + (if (designed) 5 else 2) / sqrt(known)
  class <- integer(records$n)
  for (rows in rows_by_subgroup(records, used)) {
    class[rows] <- outcome_classes(records$outcomes[[1]], rows)
  }
  classes <- max(class)
  cell <- class[used] + classes * (subgroup_of(records, used) - 1L)
  is_known <- bound$group[used] > 0
  count <- function(cell) matrix(tabulate(cell, classes * length(known)), classes)
  size <- count(cell)
  if (!designed) {
    is_expected <- size >= 30 | size * rep(known / colSums(size), each = classes) >= 2
    return(missed | colSums(count(cell[is_known]) == 0 & size >= 5 & is_expected) > 0)
  }
  cell <- as_factor(cell[is_known], as.character(seq_along(size)))
  total <- function(x) c(tapply(x, cell, sum, default = 0))
  inverse <- 1 / bound$chance[used[is_known]]
  variance <- pmax(size * (mean(inverse) - 1), total(inverse * (inverse - 1)))
  missed | colSums(abs(total(inverse) - size) > 0.15 * size + 5 * sqrt(variance)) > 0
}

# Its levels, or else its fifths.
outcome_classes <- function(outcome, used) {
  x <- (outcome$code %||% outcome$value)[used]
  values <- unique(x)
  if (length(values) <= limits$reporting_levels) {
    return(match(x, values))
  }
  1L + findInterval(x, unique(stats::quantile(x, 1:4 / 5, names = FALSE)), left.open = TRUE)
}

inform_about_prior <- function(bound, problem, counts) {
  groups <- problem$records$groups
  many_unknown <- rep(counts[1, ] > 0.02 * colSums(counts), each = groups)
  weak <- rowSums(matrix(bound$prior_left > 0.25 & c(counts[-1, ]) > 0 & many_unknown, groups)) > 0
  if (bound$by_race && any(weak)) {
    inform("leans_on_prior",
      "Names and places say little of who did not report among these groups, so their estimates lean
       on a prior and are rough: {toString(problem$groups$own[weak])}.",
      "Merge them with others in `combine`."
    )
  }
}

# For the known records' probabilities `p` and `group`: a group's members should have higher
# probabilities of it than others do, by about as much as the probabilities vary.
check_known_races <- function(p, group, groups, ethnicity) {
  check_hispanic_count(p, group, groups, ethnicity)
  unrelated <- vapply(seq_along(groups), function(k) {
    own <- group == k
    variance <- stats::var(p[, k])
    expected <- variance / (mean(p[, k]) * (1 - mean(p[, k])))
    found <- mean(p[own, k]) - mean(p[!own, k])
    se <- sqrt(variance * (1 / sum(own) + 1 / sum(!own)))
    isTRUE(expected > 0.1 && found < expected / 5 && expected - found > 6 * se)
  }, NA)
  if (any(unrelated)) {
    warn("mismatch",
      "People known to be in {.val {groups[unrelated]}} lack the probabilities of that group.",
      "Check {.arg labels}, and that the races were merged onto the right rows. If they were, the
       race model is of little use here."
    )
  }
}
