# The specification of a fit: every setting of its call, checked. It holds no records.

# Each setting's check, which takes its value and name. Those that are taken `as_given` need the
# records or the groups: see with_groups(). A specification also has the reported `groups`, and the
# `statistic` that came with its estimator, which is NULL for means.
setting_checks <- function() {
  one_of <- function(...) function(x, arg) check_choice(x, c(...), arg)
  column <- function(check) function(x, arg) check(quoted_column(x, arg), arg = arg)
  as_given <- function(x, arg) x
  list(
    formula = function(x, arg) check_formula(x, "y ~ 1"), race = check_race,
    estimator = function(x, arg) as_estimator(x), reference = as_given, weights = quoted_column,
    cluster = column(check_clusters), strata = column(check_categories),
    method = one_of("bootstrap", "sandwich"), level = check_fraction,
    interval = one_of(interval_kinds), seed = function(x, arg) check_seed(x), widen = check_flag,
    controls = function(x, arg) check_controls(x), combine = as_given, shares = as_given,
    missing = one_of("error", "omit"), family = function(x, arg) check_family(x),
    exposure = function(x, arg) check_column(x, "~ days / 365", arg),
    frequency = function(x, arg) check_column(quoted_column(x, arg), "~ n", arg),
    sorting = check_flag, shared_slopes = check_flag
  )
}

setting_names <- function() c(names(setting_checks()), "subset", "groups", "statistic")

# `given` is the frame of a call with the arguments of disparity().
checked_settings <- function(given, data) {
  checks <- setting_checks()
  settings <- Map(function(check, name) check(get(name, given), name), checks, names(checks))
  both <- settings$estimator
  settings[c("estimator", "statistic", "weights")] <- list(
    if (is_of_means(both)) both else both[["estimator"]], both[["statistic"]],
    design_weights(settings$weights, data)
  )
  check_design_settings(settings)
  if (isTRUE(settings$estimator[["either"]]) && settings$interval != "centered") {
    abort(
      "Only the default {.arg interval} allows for either way of reporting race.",
      "Leave it out, or give {.fn estimator_known} its {.arg reporting}."
    )
  }
  settings
}

# Completes the settings with those that depend on the records or on the race model's groups.
with_groups <- function(settings, data, subset) {
  settings["subset"] <- list(subset)
  rows <- nonempty_rows(settings, data)$rows
  settings$race <- in_rows(rows, settled_race(settings$race, take_rows(data, rows)))
  settings$estimator <- settings$estimator %||% in_rows(rows, default_estimator(
    replace(settings, "race", list(race_in_rows(settings$race, rows, data))), take_rows(data, rows)
  ))
  settings$race <- with_names_settled(settings$race, settings$estimator)
  settings["family"] <- list(in_rows(rows, settled_family(settings, take_rows(data, rows))))
  check_model_settings(settings)
  variance_method(settings)$check(settings)
  spelt <- function(x) as_spelt_in(x, settings$race$groups)
  combine <- settings$combine
  shares <- settings$shares
  if (is.list(combine)) combine <- lapply(combine, spelt)
  if (!is.null(names(shares))) names(shares) <- spelt(names(shares))
  combine <- check_combine(combine, settings$race$groups)
  plan <- group_plan(settings$race$groups, combine)
  replace(settings, c("combine", "groups", "shares", "reference"), list(
    combine, plan$reported, check_shares(shares, plan),
    check_reference(spelt(settings$reference), plan, statistic_of(settings))
  ))
}

# A fit's, with its code as it was given.
specification_of <- function(fit) unclass(unsealed(whole_fit(fit)))[setting_names()]
