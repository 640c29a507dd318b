#' How far a within estimate rests on its assumptions
#'
#' Shows what lies beyond the usual misfit that [estimator_within()] allows for
#' ([disparity-selection]). It refits with each assumption wrong in turn, by amounts seen in real
#' files, and gives each estimate the fit's own errors. The printout gives each result's range, and
#' what would make a finding lose its significance, or a ratio cross 0.8.
#'
#' * `"make-up"`: the group is 1/2, 3/4, 4/3 or 2 times as common in the records as the fit has it.
#' * `"names"`: only 0.9, 0.75 or 0.6 of its probability is real, and the rest is the reference's.
#' * `"name effect"`: 0.1, 0.25 or 0.5 of what names show is not race, so that the answer lies that
#'   far toward the weighted estimator's for the same make-up.
#' * `"places"`: each area has its own level of the outcome, whatever its make-up.
#' * `"shared names"`: people of one surname are alike, so surnames are the clusters.
#'
#' A scenario is left out if it cannot apply: `"make-up"` for a group whose share was given or
#' cannot be reached, `"places"` without areas, and `"shared names"` without surnames. That one
#' alone has new errors, and replaces the fit's own clusters, strata or replicate weights. The range
#' is **no bound**: assumptions can fail by more, or together, and a legitimate factor may be
#' missing from the controls.
#'
#' @param fit A fit from [disparity()] with the within estimator.
#' @param data Data frame: the records that it was fitted to.
#' @param x A result of `disparity_sensitivity()`.
#' @param rows Whole number: the most results to describe.
#' @param ... For `plot()`: as in [plot.disparity()].
#' @inheritParams disparity-methods
#' @return An object whose `as.data.frame()` has the columns of the fit's, and then `assumption` and
#'   `value`. Each result's rows begin with the assumption `"as fitted"`.
#' @examples
#' race <- race_bisg("surname", "zip")
#' merged <- list(other = c("hispanic", "api", "aian", "multiracial"))
#' fit <- disparity(rate ~ 1, simulated_loans, race, replicates = 50, seed = 1, combine = merged)
#' disparity_sensitivity(fit, simulated_loans)
#' @export
disparity_sensitivity <- function(fit, data, what = "gaps") {
  fit <- check_fit(fit)
  if (!is_within(fit) || isTRUE(fit$race$known)) {
    abort(
      "{.arg fit} must be made with {.code estimator = \"within\"}, from race that is imputed.",
      "Refit it with {.fn update}. For BIRDiE and least squares, see {.fn birdie_bias_bound}."
    )
  }
  view <- comparison_view(fit, what)
  data <- fetched(data, fit)
  whole <- whole_fit(unstandardized(fit), data)
  problem <- fitted_problem(whole, data)
  groups <- intersect(view$labels$group, fit$groups)
  scenarios <- within_scenarios(whole, records_of(data), problem, groups)
  tick <- progress_ticker(length(scenarios), label = "Scenarios")
  tables <- lapply(seq_along(scenarios), function(i) {
    on.exit(tick(i))
    scenario_rows(scenarios[[i]], fit, what, view$labels$group)
  })
  row <- unlist(lapply(tables, attr, "rows"))
  table <- do.call(rbind, tables)[order(row), ]
  comparison <- view$comparison
  structure(class = "disparity_sensitivity", list(
    format = stored_format("disparity_sensitivity"), table = `rownames<-`(table, NULL),
    term = view$terms[sort(row)], name = full_terms(view, fit)[sort(row)],
    unit = percent_units(view, fit)[sort(row)], members = view_members(view, fit)[sort(row)],
    unidentified = is_unidentified(view, fit)[sort(row)],
    title = comparison$title(fit), axis = with_full_reference(comparison$axis(fit), fit$reference),
    null = comparison$null, line = if (identical(what, "ratios")) 0.8, level = fit$level,
    reference = reference_label(fit), fit = fit, what = what
  ))
}

# With the rows that are `withheld` blank. One saved without its fit goes by its `members`.
shown_sensitivity <- function(x, min_count) {
  x <- check_stored(x, "disparity_sensitivity", "x")
  withheld <- finite_or(x$members, 0) < check_min_count(min_count)
  if (!is.null(x[["fit"]])) {
    view <- shown_view(comparison_view(x$fit, x$what), x$fit, min_count = min_count)
    withheld <- withheld | x$term %in% view$terms[view$blank]
  }
  replace(x, c("table", "withheld"), list(without_rows(x$table, withheld), withheld))
}

# For the other tools' refusals.
sensitivity_hint <- function(fit) {
  if (is_within(fit)) "For this one, use {.fn disparity_sensitivity}."
}

# The rows of the table that a scenario is about; NULL if the probabilities cannot be raked to it.
scenario_rows <- function(scenario, given, what, groups) {
  refit <- function() hushed(standardized_like(scenario$refit(scenario$value), given))
  fit <- tryCatch(refit(), dualbootstrap_error = function(e) {
    if (scenario$assumption != "make-up") {
      warn("scenario",
        "The scenario {.val {scenario$assumption}} is left out. {conditionMessage(e)}"
      )
    }
  })
  if (is.list(fit)) {
    rows <- which(is.na(scenario$group) | groups %in% scenario$group)
    table <- hushed(as.data.frame(fit, what = what))[rows, ]
    labels <- lapply(scenario[c("assumption", "value")], rep, length(rows))
    structure(joined_columns(table, labels), rows = rows)
  }
}

#' @rdname disparity_sensitivity
#' @export
as.data.frame.disparity_sensitivity <- function(x, row.names = NULL, optional = FALSE, # nolint
                                                ..., min_count = 0) {
  check_dots(..., harmless = frame_arguments)
  shown_sensitivity(x, min_count)$table
}

# The figures, with each row's `assumption` and `value` under those names whatever the subgroups'.
scenario_figures <- function(x) {
  last <- ncol(x$table) - 1:0
  figures <- without_rows(x$table[result_columns], x$unidentified)
  data.frame(figures, stats::setNames(x$table[last], c("assumption", "value")))
}

#' @rdname disparity_sensitivity
#' @export
print.disparity_sensitivity <- function(x, rows = 12, ..., min_count = 0) {
  check_dots(..., harmless = print_arguments)
  shown <- shown_sensitivity(x, min_count)
  results <- split(scenario_figures(shown)[!shown$withheld, ], in_order(x$term[!shown$withheld]))
  print_wrapped(paste0(x$title, ", if one assumption at a time is wrong"))
  for (term in utils::head(names(results), check_whole(rows, 1))) {
    sentences <- describe_scenarios(results[[term]], x)
    print_wrapped(c("", paste0(term, ": ", sentences[[1]])))
    writeLines(strwrap(sentences[-1], getOption("width"), indent = 2, exdent = 4))
  }
  if (length(results) > rows) {
    more <- counted(length(results) - rows, "more result")
    writeLines(paste("... and", more, "in as.data.frame()"))
  }
  print_wrapped(c("", sensitivity_remark(shown)))
  invisible(x)
}

sensitivity_remark <- function(x) {
  paste(collapse = " ", c(
    "These ranges are no bounds: assumptions can fail by more, or together.",
    if (!is.null(x$line)) {
      paste("The line of", x$line, "is for an outcome that people want, and not for a harm.")
    },
    if (any(x$withheld)) "Small cells are withheld."
  ))
}

# Sentences on one result, whose first row is as fitted.
describe_scenarios <- function(rows, x, with_interval = TRUE) {
  if (is.na(rows$estimate[[1]])) {
    return("these records cannot tell.")
  }
  number <- function(x) format(signif(x, 3), trim = TRUE, scientific = 4, big.mark = ",")
  limits <- c(rows$conf.low[[1]], rows$conf.high[[1]])
  interval <- if (with_interval && !anyNA(limits)) {
    sprintf(" (%s%% interval %s to %s)", 100 * x$level, number(limits[[1]]), number(limits[[2]]))
  }
  ends <- range(rows$estimate, na.rm = TRUE)
  c(
    paste0(
      number(rows$estimate[[1]]), interval, " as fitted, and from ", number(ends[[1]]), " to ",
      number(ends[[2]]), " over ", counted(nrow(rows) - 1, "scenario"), "."
    ),
    if (!is.null(x$null)) describe_finding(rows, x),
    if (!is.null(x$line)) describe_crossing(rows, x)
  )
}

describe_finding <- function(rows, x) {
  if (is.na(rows$conf.low[[1]])) {
    return("The fit has no interval, so it cannot say whether this is more than chance.")
  }
  side <- (rows$conf.low > x$null) - (rows$conf.high < x$null)
  if (side[[1]] == 0) {
    return("As fitted it is not statistically significant, so there is nothing to overturn.")
  }
  if (any(side != side[[1]], na.rm = TRUE)) {
    cases <- what_if(rows[which(side != side[[1]]), ])
    return(paste0("It would no longer be statistically significant if ", cases, "."))
  }
  distance <- function(value) if (x$null == 1) log(value) else value
  nearer <- if (side[[1]] > 0) rows$conf.low[[1]] else rows$conf.high[[1]]
  paste0(
    "The finding stands in every scenario. To undo it, something other than race that goes ",
    "with these names would have to account for ",
    percent(distance(nearer) / distance(rows$estimate[[1]])), " of it."
  )
}

describe_crossing <- function(rows, x) {
  under <- rows$estimate < x$line
  crosses <- which(under != under[[1]])
  sides <- if (under[[1]]) c("under", "rise above") else c("above", "fall under")
  if (length(crosses) == 0) {
    return(paste("The estimate stays", sides[[1]], x$line, "in every scenario."))
  }
  paste0("The estimate would ", sides[[2]], " ", x$line, " if ", what_if(rows[crosses, ]), ".")
}

# The mildest of some scenarios of each kind, in words.
what_if <- function(rows) {
  harm <- ifelse(rows$assumption == "name effect", rows$value, abs(log(rows$value)))
  rows <- rows[order(harm), ]
  rows <- rows[!duplicated(rows$assumption), ]
  words <- c(
    "make-up" = "this group's share of the records were # of what the fit takes it to be",
    names = "only # of those whom names and places put in this group were in it",
    "name effect" = "# of what the names show came from something other than race",
    places = "each area had its own level of the outcome, for reasons other than race",
    "shared names" = "people who share a surname were counted as one family, and not one by one"
  )
  paste(mapply(sub, "#", percent(rows$value), words[rows$assumption]), collapse = "; or if ")
}

#' @rdname disparity_sensitivity
#' @export
plot.disparity_sensitivity <- function(x, ..., min_count = 0) {
  draw(as_ggplot(sensitivity_picture(shown_sensitivity(x, min_count))), ...)
}

# See R/plot-picture.R.
sensitivity_picture <- function(x) {
  drawn <- without_single(scenario_figures(x))
  value <- ifelse(is.na(drawn$value), "", round(drawn$value, 2))
  drawn$label <- trimws(paste(drawn$assumption, value))
  drawn[c("unit", "note")] <- list(x$unit, row_notes(x$unidentified, x$withheld))
  # A group that names barely identify would set every panel's scale.
  drawn$scale <- drawn$panel <- in_order(x$name)
  list(drawn = drawn, axis = x$axis, lines = c(x$null, x$line))
}
