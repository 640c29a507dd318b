#' Compare subgroups or outcomes: changes, outliers and alternatives
#'
#' Has the gap narrowed since last year? Is this dealer's wider than the others'? Would another
#' model have a smaller one? This gives differences of any result, and quotients of ratios and odds
#' ratios. Both sides come from the same replicates, so the error that they share cancels.
#'
#' | `contrast` | A row for |
#' |---|---|
#' | `"first"` | Each subgroup against the first, in the order of the fit's rows; text is sorted |
#' | `"previous"` | Each against the one before |
#' | `"rest"` | Each against the average of the others, weighted by their records' weight |
#' | `"trend"` | The least-squares slope, per unit, ordered level, period, or year of a date |
#' | Weights | Their sum times the results: a vector, or a matrix with a row for each contrast |
#'
#' Weights are in the subgroups' order, or are named by them; those not named get 0. For ratios they
#' apply to the logarithms, so a trend is a factor per unit. `"rest"` and `"trend"` leave out
#' subgroups without an estimate, with a message. With `controls`, a contrast of `"means"` needs
#' `shared_slopes`. To screen many dealers, use `"rest"` with `simultaneous = TRUE`.
#'
#' Dates and periods are taken in the order of time, whether numbers or text: months such as
#' `202211`, `"2022-11"`, `"11/2022"` or `"Nov 2022"`; quarters such as `20224` or `"Q4 2022"`;
#' weeks such as `"2022-W45"`; and days such as `20221130`, `"11/30/2022"` or `"30NOV2022"`. Where
#' day and month could be either way round, that is an error.
#'
#' @param fit A fit from [disparity()], [disparity_standardize()] or [disparity_audit()].
#' @param contrast String, or numeric vector or matrix: one of the choices in the table.
#' @param over Strings: the subgroup variables whose combinations are compared; the others keep
#'   their own rows. Or `"outcome"`, for those of `cbind(old, new) ~ 1`, which are of the same
#'   people.
#' @param x,object A result of `disparity_contrast()`.
#' @inheritParams disparity-methods
#' @inheritParams print.disparity
#' @param ... For `plot()`: as in [plot.disparity()].
#' @return An object with the methods above, and `coef()`, `vcov()` and `autoplot()`. Its tables
#'   have the column `contrast` in place of `over`, and `p.value` is for no difference.
#' @examples
#' race <- race_bisg("surname", "zip")
#' fit <- disparity(rate ~ product, simulated_loans, race, replicates = 50, seed = 1)
#' disparity_contrast(fit, "first")
#' @export
disparity_contrast <- function(fit, contrast, what = "gaps", over = NULL) {
  fit <- check_fit(fit)
  view <- c(comparison_view(fit, what), fit["subgroups"])
  if (is_over_outcomes(over, fit)) {
    view <- with_outcomes_as_subgroups(view, fit)
    over <- names(view$subgroups)[[1]]
  } else {
    over <- check_contrasted_subgroups(over, fit, what)
  }
  is_ratio <- view$comparison$scale$name == "log"
  levels <- subgroup_levels(view$subgroups[over])
  notes <- noting({
    plan <- contrast_plan(contrast, levels, if (is_ratio) "/" else "-")
    terms <- contrast_terms(view, fit, plan, levels)
  })
  rows <- contrast_rows(view, terms, over, plan$names)
  terms$to <- rows$place[terms$to]
  out <- bound_contrast(view, fit, terms[c("from", "to", "weight")])
  out$fit[c("subgroups", "notes")] <- list(rows$subgroups, vctrs::vec_rbind(notes, fit$notes))
  out$fit$contrasted <- contrasted_cells(fit, over, isTRUE(plan$pooled), terms)
  guarding <- if (isTRUE(plan$pooled)) terms[terms$weight %in% 1, ] else terms
  row <- factor(guarding$to, seq_len(max(terms$to)))
  members <- tapply(view_members(view, fit)[guarding$from], row, min)
  if (!all(over %in% names(fit$subgroups))) members <- pmin(members, net_events(view, fit, terms))
  noun <- if (identical(contrast, "trend")) "Trend" else if (is_ratio) "Quotient" else "Difference"
  structure(class = "disparity_contrast", c(out, list(
    format = stored_format("disparity_contrast"), what = what, rows = rows$labels,
    members = finite_or(c(members, use.names = FALSE), 0),
    names = list(
      title = paste0(view$comparison$title(fit), ": ", tolower(noun), "s over ", toString(over)),
      axis = paste0(noun, ": ", view$comparison$axis(fit))
    )
  )))
}

check_contrasted_subgroups <- function(over, fit, what) {
  if (is.null(over) && ncol(fit$subgroups) > 1) {
    abort("Say in {.arg over} which of {.val {names(fit$subgroups)}} to compare across.")
  }
  over <- check_over(over %||% names(fit$subgroups), fit)
  if (identical(what, "means") && !has_comparable_means(fit)) {
    abort(
      "Each subgroup's adjusted means are averaged over its own records, so a contrast of them would
       not be adjusted.",
      "Fit again with {.code shared_slopes = TRUE}, which averages them over all the records. Or
       contrast the gaps."
    )
  }
  over
}

is_over_outcomes <- function(over, fit) {
  by_default <- is.null(over) && ncol(fit$subgroups) == 0 && has_several_outcomes(fit)
  by_default || identical(over, "outcome") && !"outcome" %in% names(fit$subgroups)
}

# The view, with the formula's outcomes as the first column of its `subgroups`. What is left of each
# row's outcome is a level, or an audit's metric. With one outcome, those are compared themselves.
with_outcomes_as_subgroups <- function(view, fit) {
  names <- names(outcome_terms(fit$formula))
  own <- view$labels$outcome
  rest <- rep("outcome", length(own))
  if (length(names) > 1) {
    whole <- own
    own[!own %in% names] <- NA
    for (name in names) {
      is_part <- is.na(own) & substr(whole, 1, nchar(name) + 1) %in% paste0(name, c("=", ":"))
      own[is_part] <- name
      rest[is_part] <- trimws(substring(whole[is_part], nchar(name) + 2))
    }
  }
  view$labels$outcome <- rest
  kept <- which(!is.na(own))
  view <- cut_view(view, kept)
  columns <- c(list(outcomes = in_order(own[kept])), lapply(fit$subgroups, `[`, view$subgroup))
  cells <- subgroup_levels(list2DF(stats::setNames(columns, make.unique(names(columns)))))
  replace(view, c("subgroup", "subgroups"), cells[c("index", "table")])
}

# What R/show-withheld.R needs: the `subgroups` that are compared; whether each is set against the
# `rest`; and, if a row adds up many of them, the `family` that each is in.
contrasted_cells <- function(fit, over, rest, terms) {
  kept <- subgroup_levels(fit$subgroups[setdiff(names(fit$subgroups), over)])
  family <- if (rest || max(tabulate(terms$to)) > most_heavy_terms) kept$index
  c(fit["subgroups"], if (all(over %in% names(fit$subgroups))) list(rest = rest, family = family))
}

# For each contrast over outcomes: the fewest people, but none, by whom a group's events differ.
net_events <- function(view, fit, terms) {
  events <- if (has_exact_counts(fit)) fit$support$events else NA
  do.call(pmin, lapply(view$inputs, function(at) {
    net <- abs(summed_terms(terms$weight * events[at[terms$from]], terms))
    ifelse(finite_or(net, 0) > 1e-6, net, Inf)
  }))
}

has_comparable_means <- function(fit) is.null(fit$controls) || fit$common_margins

# The plan's terms for each family of rows that differ only in their level. `from` is the row of the
# view; one that is absent has another's, and no weight that is known.
contrast_terms <- function(view, fit, plan, levels) {
  others <- view$labels[setdiff(names(view$labels), names(levels$table))]
  families <- split(seq_along(view$estimate), combination_index(c(others, view$last)))
  if (isTRUE(plan$pooled) && length(plan$names) > 1) {
    size <- sum(lengths(families)^2)
    needs <- "Comparing each subgroup with the rest needs {big(size)} terms"
    check_limit("contrast_terms", size, needs, "Merge small subgroups.")
  }
  level <- levels$index[view$subgroup]
  usable <- is.finite(on_interval_scale(view)$estimate) & !rests_on_one_unit(view, fit$variance)
  note_means(inform, "left_out", view, isTRUE(plan$pooled) & !usable,
    "These have no finite estimate or error, and are left out"
  )
  size <- subgroup_sizes(view, fit)
  of_family <- function(rows) {
    own <- plan$terms(level[rows], usable[rows], size[rows])
    from <- rows[match(own$level, level[rows])]
    weight <- replace(without_nan(own$weight), is.na(from), NA)
    from[is.na(from)] <- rows[[1]]
    lapply(list(contrast = own$contrast, from = from, weight = weight), `[`, !weight %in% 0)
  }
  terms <- data.table::rbindlist(unname(lapply(families, of_family)), idcol = "family")
  terms <- as.data.frame(terms)
  if (nrow(terms) == 0) abort("No subgroups differ in {.arg over} alone. Name more in it.")
  terms$weight[is.na(view$estimate[terms$from])] <- NA
  cbind(terms, to = combination_index(terms[c("family", "contrast")]))
}

# For each of a view's rows, its subgroup's weight. A function's fit has only the expected members.
subgroup_sizes <- function(view, fit) {
  statistics <- fit$statistics
  everyone <- statistics$estimate[part_rows(statistics, "everyone", view$inputs[[1]])]
  members <- rowsum(finite_or(fit$support$count, 1), statistics$subgroup[mean_rows(statistics)])
  ifelse(is.na(everyone), members[statistics$subgroup[view$inputs[[1]]]], everyone)
}

# list(subgroups, labels, place): the table with `contrast` in place of `over`; the statistics'
# labels for the contrast's rows, in the usual order; and where each sum of `terms` comes in that.
contrast_rows <- function(view, terms, over, names) {
  first <- terms[match(seq_len(max(terms$to)), terms$to), ]
  columns <- lapply(view$subgroups, `[`, view$subgroup[first$from])
  at <- which(names(columns) %in% over)
  columns[[at[[1]]]] <- first$contrast
  names(columns)[[at[[1]]]] <- "contrast"
  columns[at[-1]] <- NULL
  cells <- cell_index(columns, nrow(first))
  columns[[at[[1]]]] <- names[first$contrast]
  numbered <- function(x) match(x, unique(x))[first$from]
  control <- view$last$control %||% rep(NA_character_, length(view$estimate))
  order <- order(
    numbered(view$labels$outcome), cells$index, numbered(paste(view$labels$group, control))
  )
  from <- first$from[order]
  names(columns) <- make.unique(names(columns))
  list(
    subgroups = list2DF(lapply(columns, `[`, cells$first)),
    labels = list(
      outcome = view$labels$outcome[from], subgroup = cells$index[order],
      group = view$labels$group[from], control = control[from]
    ),
    place = order(order)
  )
}
