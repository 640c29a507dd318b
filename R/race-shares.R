# Raking the probabilities to the records' make-up; see src/core/estimator/rake.h.

# NULL, "estimate", "areas", or the shares of some or all groups by name, in their order.
check_shares <- function(shares, plan) {
  if (is.null(shares) || (is_string(shares) && shares %in% c("estimate", "areas"))) {
    return(shares)
  }
  valid <- is.numeric(shares) && has_names(shares) && all(is.finite(shares) & shares >= 0)
  if (!valid) {
    abort(
      "{.arg shares} must be {.val estimate}, {.val areas}, or numbers by group, none negative.",
      "The groups are {.val {plan$reported}}."
    )
  }
  groups <- union(plan$own, plan$reported)
  at <- match(tolower(names(shares)), tolower(groups))
  shares <- stats::setNames(as.double(shares), groups[at])[order(at)]
  members <- share_members(names(shares), plan)
  if (anyNA(at) || anyDuplicated(unlist(members))) {
    abort(
      "{.arg shares} must name some or all of {.val {plan$reported}}, each once.",
      "Where only the total of some groups is known, merge them with {.arg combine}."
    )
  }
  summing_shares(shares, unnamed = plan$own[-unlist(members)])
}

summing_shares <- function(shares, unnamed) {
  if (length(unnamed) > 0 && sum(shares) > 0.9999) {
    abort(
      "{.arg shares} sum to {signif(sum(shares), 4)}, which leaves nothing for {.val {unnamed}}.",
      "Give fractions, and 0 for a group that has no records."
    )
  }
  if (length(unnamed) == 0 && abs(sum(shares) - 1) > 0.02) {
    abort(
      "{.arg shares} sum to {signif(sum(shares), 4)}, not to 1.",
      "Give fractions; {.fn prop.table} makes them from counts or percentages."
    )
  }
  if (length(unnamed) == 0) shares / sum(shares) else shares
}

# For each name, the numbers of the race model's groups that it stands for. A merged group may have
# the name of a member, and is meant unless another member is named too.
share_members <- function(names, plan) {
  lapply(names, function(name) {
    merged <- which(plan$target == match(name, plan$reported))
    is_whole <- length(merged) > 0 && !any(setdiff(plan$own[merged], name) %in% names)
    if (is_whole || !name %in% plan$own) merged else match(name, plan$own)
  })
}

# For shares that have been checked. The groups that they do not name count as one.
raking_plan <- function(shares, plan) {
  members <- share_members(names(shares), plan)
  target <- rep(length(shares) + 1L, length(plan$own))
  target[unlist(members)] <- rep(seq_along(members), lengths(members))
  share <- c(shares, if (any(target > length(shares))) c("the others" = 1 - sum(shares)))
  list(share = share, target = target, lanes = getOption("dualbootstrap.lanes"))
}

# list(source, raking, make_up): the race model's source for some records, as the estimator takes it
# and raked to any shares; how a replicate is raked to given ones; and any estimated_make_up().
shared_source <- function(settings, data, plan, records = list(n = nrow(data)), cluster = NULL,
                          made = new.env()) {
  source <- made_once(made, "source", race_source(settings$race, data))
  if (source$n == 0) {
    return(list(source = source))
  }
  # Noise in the probabilities would flatten a regression on them.
  if (can(settings$estimator, "regression") && !is.null(source[["denoise"]])) {
    source <- made_once(made, "denoised", source$denoise(source))
  }
  surnames <- if (estimates_shares(settings) || is_within(settings)) {
    made_once(made, "surnames", telling_surnames(source, settings, data, records))
  }
  make_up <- if (estimates_shares(settings)) {
    misfit <- !isFALSE(settings$estimator$misfit)
    made_once(made, "make-up", estimated_make_up(settings$race, source, records, cluster, misfit))
  }
  if (can(settings$estimator, "held race model")) source[c("held", "redraw")] <- list(TRUE, NULL)
  if (is_within(settings)) source <- within_source(source, settings, data, records$weight)
  shares <- make_up$share %||% settings$shares
  if (!is.null(make_up)) plan <- group_plan(plan$own)
  raking <- if (is.numeric(shares)) raking_plan(shares, plan)
  list(
    source = raked_source(source, raking, records$weight), raking = if (is.null(make_up)) raking,
    make_up = make_up, surname = surnames
  )
}

# The source, with factors that rake its fitted probabilities.
raked_source <- function(source, raking, weight = NULL) {
  if (is.null(raking) || source$n == 0) {
    return(source)
  }
  solution <- .Call(C_rake, source, c(raking, list(weight = weight)))
  if (is.null(solution)) {
    p <- fitted_probabilities(source)
    mass <- rowsum(c(crossprod(p, weight %||% rep(1, source$n))), raking$target)
    found <- toString(paste(names(raking$share), signif(mass / sum(mass), 2)))
    abort_model(
      "The probabilities cannot be raked to {.arg shares}: too many records are certain to be in,
       or not in, some group. Their own shares are {found}.",
      "Check {.arg shares}, or leave it out if race is known."
    )
  }
  replace(source, names(solution), solution)
}
