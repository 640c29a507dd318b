# The refits behind disparity_sensitivity(). A scenario has its `assumption` and `value`, the one
# `group` that it is about (or NA), and a function that gives its fit.

new_scenario <- function(assumption, refit, value = NA_real_, group = NA_character_) {
  list(assumption = assumption, value = value, group = group, refit = refit)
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
    settings <- changed(...)
    estimates <- function() hushed(full_sample_estimates(settings, data, made = made))
    function() moved_fit(fit, estimates()$statistic$statistics$estimate)
  }
  each_group <- function(f, ...) do.call(c, lapply(groups, f, ..., refit = refit))
  chosen <- take_rows(data, hushed(chosen_rows(settings, data))$rows)
  c(
    list(new_scenario("as fitted", function() fit)),
    each_group(make_up_scenarios, settings$shares, overall_shares(problem), problem$groups),
    each_group(name_scenarios, problem),
    name_effect_scenarios(fit, refit),
    place_scenario(settings, problem, chosen, refit),
    shared_name_scenario(settings, data, problem$surname, resample)
  )
}

# Estimated shares are all held, and the others keep their proportions. Given ones stay as given.
make_up_scenarios <- function(group, given, shares, plan, refit) {
  members <- share_members(group, plan)[[1]]
  if (is.numeric(given) && any(members %in% unlist(share_members(names(given), plan)))) {
    return(NULL)
  }
  own <- sum(shares[members])
  room <- 1 - if (is.numeric(given)) sum(given) else 0
  is_last <- own > room - 1e-9
  factors <- c(1 / 2, 3 / 4, 4 / 3, 2)
  factors <- factors[own > 0 & factors * own < 0.98 * room & !is_last]
  lapply(factors, function(factor) {
    changed <- c(if (is.numeric(given)) given, stats::setNames(factor * own, group))
    if (identical(given, "estimate")) {
      others <- shares[-members] * (1 - factor * own) / (1 - own)
      changed <- c(changed, stats::setNames(others, plan$own[-members]))
    }
    new_scenario("make-up", refit(shares = changed), factor, group)
  })
}

# What is not real of a group's probability goes to the reference, or else to the largest other.
name_scenarios <- function(group, problem, refit) {
  target <- problem$groups$target
  own <- target == match(group, problem$groups$reported)
  heirs <- !own & (problem$reference <= 0 | target == problem$reference)
  if (any(heirs)) {
    heir <- which.max(overall_shares(problem) + heirs)
    lapply(c(0.9, 0.75, 0.6), function(real) {
      doubted <- list(kept = ifelse(own, real, 1), heir = heir)
      new_scenario("names", refit(doubted = doubted), real, group)
    })
  }
}

name_effect_scenarios <- function(fit, refit) {
  # It is fitted once, when the first of them needs it.
  shares <- fit$make_up %||% fit$shares
  delayedAssign("weighted", refit(estimator = estimator_weighted(), shares = shares)())
  own <- fit$statistics$estimate
  between <- function(part) own + part * (weighted$statistics$estimate - own)
  lapply(c(0.1, 0.25, 0.5), function(part) {
    new_scenario("name effect", function() moved_fit(fit, between(part)), part)
  })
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

place_scenario <- function(settings, problem, chosen, refit) {
  if (isTRUE(problem$source$has_areas)) {
    within <- unsealed(settings$estimator)
    area <- list(area = problem$source$node)
    within$cells <- as_computed(c(cell_columns(chosen, within$cells), area))
    list(new_scenario("places", refit(estimator = within)))
  }
}

# Surnames take the place of the design's own clusters. A record without one is by itself.
shared_name_scenario <- function(settings, data, name, resample) {
  if (is.null(name)) {
    return(NULL)
  }
  if (has_replicate_weights(settings)) settings$weights <- full_weights(settings$weights, data)
  cluster <- ifelse(name == 0, -seq_along(name), name)
  cluster <- as_computed(list(surname = cluster))
  unstratified <- function() resample(weights = settings$weights, cluster = cluster, strata = NULL)
  list(new_scenario("shared names", unstratified))
}
