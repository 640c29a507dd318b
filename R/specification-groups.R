# The groups that a fit reports, which `combine` may merge from the race model's.

# list(own, reported, target): the model's groups, the reported ones, and which of those
# each of the model's is in.
group_plan <- function(own, combine = NULL) {
  members <- unlist(combine, use.names = FALSE)
  reported <- c(setdiff(own, members), names(combine))
  into <- replace(own, match(members, own), rep(names(combine), lengths(combine)))
  list(own = own, reported = reported, target = match(into, reported))
}

# From a column for each of the model's groups to one for each reported group, by name.
merged_columns <- function(x, plan) {
  if (is_merged(plan)) x <- t(rowsum(t(x), plan$target))
  `dimnames<-`(x, list(NULL, plan$reported))
}

is_merged <- function(plan) !identical(plan$own, plan$reported)

check_combine <- function(combine, groups) {
  if (is.null(combine) || identical(combine, list())) {
    return(NULL)
  }
  is_members <- function(x) is.character(x) && length(x) > 0
  if (!is.list(combine) || !has_names(combine) || !all(vapply(combine, is_members, NA))) {
    abort(
      "{.arg combine} must be a list of groups' names, with a name for each merged group.",
      "For example, {.code list(other = c(\"aian\", \"multiracial\"))}."
    )
  }
  members <- unlist(combine, use.names = FALSE)
  if (!all(members %in% groups)) {
    abort(
      "{.arg combine} names {.val {setdiff(members, groups)}}, which the race model lacks.",
      "Its groups are {.val {groups}}."
    )
  }
  if (anyDuplicated(members)) {
    abort("{.arg combine} has {.val {members[duplicated(members)]}} twice. Keep it in one group.")
  }
  check_groups(group_plan(groups, combine)$reported, "With `combine`, the result")
  as.list(combine)
}

# By default, the group that holds the model's first.
check_reference <- function(reference, plan, statistic) {
  reference <- reference %||% plan$reported[[plan$target[[1]]]]
  check_choice(reference, union(plan$reported, names(pooled_references)))
  if (!reference %in% plan$reported && !can(statistic, "pooled reference")) {
    abort(
      "{.code reference = \"{reference}\"} needs an estimator of means.",
      "Compute {pooled_references[[reference]]}'s statistic in the estimator, or name a group."
    )
  }
  reference
}

# References that are no one group. A group that has one of these names comes first.
pooled_references <- c(rest = "everyone else", all = "everyone")

against_rest <- function(fit) !fit$reference %in% fit$groups

reference_label <- function(fit) {
  if (against_rest(fit)) pooled_references[[fit$reference]] else fit$reference
}

# A group's number; or 0 for everyone else, and -1 for everyone.
reference_code <- function(reference, groups) {
  match(reference, groups, nomatch = 1L - match(reference, names(pooled_references)))
}

# The number of the group that coefficients are against.
baseline_group <- function(problem) {
  if (problem$reference > 0) problem$reference else problem$groups$target[[1]]
}
