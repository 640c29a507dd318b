# The refits behind disparity_sensitivity(). An assumption has a scenario for each of its `values`,
# from which `refit` gives a fit. It is about one `group`, or all if that is NA.
new_scenarios <- function(assumption, refit, values = NA_real_, group = NA_character_) {
  lapply(values, function(x) list(assumption = assumption, value = x, group = group, refit = refit))
}

# `groups` are those that are compared.
within_scenarios <- function(fit, data, problem, groups) {
  settings <- specification_of(fit)
  # Replicate weights may have left a fit without replicates, which surnames as clusters need.
  count <- replicate_count(fit$variance)
  if (count == 0 && has_intervals(fit) && !has_redraws(fit)) count <- 200L
  settings$seed <- settings$seed %||% 1
  if (!is.null(fit$make_up)) settings$shares <- "estimate"
  changed <- function(...) replace(settings, ...names(), list(...))
  resample <- function(...) {
    hushed(run_disparity(changed(...), data, count, getOption("dualbootstrap.threads", 2L)))
  }
  if (fit$version != package_release()) fit <- resample()
  made <- new.env()
  refit <- function(...) {
    estimates <- hushed(full_sample_estimates(changed(...), data, made = made))
    moved_fit(fit, estimates$statistic$statistics$estimate)
  }
  each_group <- function(f, ...) do.call(c, lapply(groups, f, ..., refit = refit))
  # It is fitted once, when the first scenario needs it.
  shares <- fit$make_up %||% fit$shares
  delayedAssign("weighted", refit(estimator = estimator_weighted(), shares = shares)$statistics)
  own <- fit$statistics$estimate
  toward_weighted <- function(part) moved_fit(fit, own + part * (weighted$estimate - own))
  by_place <- function(...) refit(estimator = within_each_area(settings, data, problem$source$node))
  by_surname <- function(...) {
    # A record without a surname is by itself.
    name <- ifelse(problem$surname == 0, -seq_along(problem$surname), problem$surname)
    weights <- settings$weights
    if (has_replicate_weights(settings)) weights <- full_weights(weights, data)
    resample(weights = weights, cluster = as_computed(list(surname = name)), strata = NULL)
  }
  c(
    new_scenarios("as fitted", function(...) fit),
    each_group(make_up_scenarios, settings$shares, overall_shares(problem), problem$groups),
    each_group(name_scenarios, problem),
    new_scenarios("name effect", toward_weighted, c(0.1, 0.25, 0.5)),
    if (isTRUE(problem$source$has_areas)) new_scenarios("places", by_place),
    if (!is.null(problem$surname)) new_scenarios("shared names", by_surname)
  )
}

# Estimated shares are all held, and the others keep their proportions. Given ones stay as given.
make_up_scenarios <- function(group, given, shares, plan, refit) {
  members <- share_members(group, plan)[[1]]
  is_given <- is.numeric(given) && any(members %in% unlist(share_members(names(given), plan)))
  own <- sum(shares[members])
  room <- 1 - if (is.numeric(given)) sum(given) else 0
  is_last <- own > room - 1e-9
  factors <- c(1 / 2, 3 / 4, 4 / 3, 2)
  factors <- factors[own > 0 & factors * own < 0.98 * room & !is_last & !is_given]
  scaled <- function(factor) {
    changed <- c(if (is.numeric(given)) given, stats::setNames(factor * own, group))
    if (identical(given, "estimate")) {
      others <- shares[-members] * (1 - factor * own) / (1 - own)
      changed <- c(changed, stats::setNames(others, plan$own[-members]))
    }
    refit(shares = changed)
  }
  new_scenarios("make-up", scaled, factors, group)
}

# What is not real of a group's probability goes to the reference, or else to the largest other.
name_scenarios <- function(group, problem, refit) {
  target <- problem$groups$target
  own <- target == match(group, problem$groups$reported)
  heirs <- !own & (problem$reference <= 0 | target == problem$reference)
  heir <- which.max(overall_shares(problem) + heirs)
  doubted <- function(real) refit(doubted = list(kept = ifelse(own, real, 1), heir = heir))
  if (any(heirs)) new_scenarios("names", doubted, c(0.9, 0.75, 0.6), group)
}

# With another `estimate` for each statistic, and the same errors.
moved_fit <- function(fit, estimate) {
  change <- estimate - fit$statistics$estimate
  fit$statistics$estimate <- estimate
  for (type in intersect(c("dual", "single"), names(fit$variance$replicates))) {
    fit$variance$replicates[[type]] <- t(t(fit$variance$replicates[[type]]) + change)
  }
  fit
}

as_computed <- function(columns) structure(columns, class = "computed_columns")

# The estimator, with its cells divided by each record's `area`.
within_each_area <- function(settings, data, area) {
  within <- unsealed(settings$estimator)
  chosen <- take_rows(data, chosen_rows(settings, data)$rows)
  within$cells <- as_computed(c(cell_columns(chosen, within$cells), list(area = area)))
  within
}
