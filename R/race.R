# What race models have in common.
#
# A model is a list with `groups`, a `label`, the sources of uncertainty that it has `included` in
# its redraws or `excluded`, and any `account` of it for a report. Its race_source() method binds it
# to records, and returns a list with
#   kind, n, groups   which C model reads the list (see src/call-races.c), and its size
# and whatever that C model needs. It declares what else it can do by having
#   columns           a function that gives predict()'s further columns
#   surnames          a function that gives list(name, listed): a number for each record's surname,
#                     which is 0 for a blank, and whether the model knows that name
#   places            the columns of the places that its probabilities were made for
#   fingerprint       a number for each record, which changes with its inputs
#   redraw            for a model that R redraws: a function like redraw_learner()
#   functions         the user's functions, whose globals a worker needs
#   resurvey          a function like resurveyed_bisg(), if its table is a survey's,
#   denoise           and then one like denoised_bisg() too
#   zero_share        a function like zero_count_share()
#   linearise         a function like linear_logit(), for the sandwich
#   has_areas         TRUE if its C model offers the areas' own shares: each record's `node`, whose
#                     `codes` it has too
#   trait_cell        each record's combination of anything else that is in those shares
#   known             TRUE if every record's group is certain
# A model that learns its groups from the records has a settled_race() method.

new_race_model <- function(class, groups, label, included = NULL, excluded = NULL, ...) {
  structure(class = c(class, "race_model"), list(
    format = stored_format("race_model"), groups = groups, label = label, included = included,
    excluded = excluded, ...
  ))
}

race_source <- function(model, data) UseMethod("race_source")

check_race <- function(race, arg = "race") check_stored(race, "race_model", arg)

settled_race <- function(model, data) {
  # Callers check the data in passing it, and most methods never look at it.
  force(data)
  UseMethod("settled_race")
}

#' @rawNamespace S3method(settled_race, race_model, already_settled)
already_settled <- function(model, data) model

fitted_probabilities <- function(source) {
  ready <- if (is.null(source$raked_by)) source$fitted
  ready %||% .Call(C_fitted_probabilities, source)
}

#' Race probabilities for records
#'
#' @param object,x A race model, such as one from [race_bisg()].
#' @param newdata Data frame with the columns that the model names.
#' @param replicates Whole number. If 2 or more, the model is redrawn that many times, and columns
#'   `se_<group>` give each probability's standard error.
#' @param seed Whole number, as in [disparity()].
#' @param ... Not used.
#' @param shares Named numeric vector: the groups' known shares of `newdata`, to which the
#'   probabilities are raked ([disparity-selection]). A row then depends on the others.
#' @return A data frame with a row for each of `newdata`, in order, and a column of probabilities
#'   for each group. [race_bisg()] adds columns that say how each record was matched.
#' @examples
#' predict(race_bisg("surname", "zip"), head(simulated_loans))
#' @export
predict.race_model <- function(object, newdata, replicates = 0, seed = NULL, ..., shares = NULL) {
  check_dots(...)
  check_race(object, "object")
  if (missing(newdata)) abort("{.arg newdata} is needed: the records to give probabilities for.")
  local_spinner("Predicting")
  inform_about_order(newdata)
  newdata <- fetched(newdata, object)
  object <- settled_race(object, check_data(newdata, empty = TRUE))
  groups <- group_plan(object$groups)
  shares <- check_shares(shares, groups)
  raked <- shared_source(list(race = object, shares = shares), newdata, groups)
  source <- raked$source
  out <- stats::setNames(.Call(C_fitted_columns, source), object$groups)
  if (check_whole(replicates, 0, limits$replicates) > 1) {
    if (identical(shares, "estimate")) {
      abort(
        "{.arg replicates} do not resample the records, so they cannot allow for estimated shares.",
        "Give the {.arg shares} as numbers."
      )
    }
    seed <- resolve_seed(seed)
    errors <- told_once(probability_errors(source, replicates, seed, raked$raking))
    out <- c(out, stats::setNames(as.data.frame(errors), paste0("se_", object$groups)))
  }
  out <- c(out, if (!is.null(source$columns)) source$columns())
  list2DF(stats::setNames(out, make.unique(names(out))))
}

probability_errors <- function(source, replicates, seed, raking) {
  fitted <- fitted_probabilities(source)
  sum <- squares <- 0
  for (replicate in seq_len(replicates)) {
    if (!is.null(source$redraw)) source$drawn <- source$redraw(source, seed, replicate)$drawn
    drawn <- .Call(C_drawn_probabilities, source, list(seed = seed, replicate = replicate))
    drawn <- raked_source(fixed_probabilities(drawn, source$groups), raking)
    change <- fitted_probabilities(drawn) - fitted
    sum <- sum + change
    squares <- squares + change^2
  }
  unname(sqrt(pmax(squares - sum^2 / replicates, 0) / (replicates - 1)))
}

#' @rdname predict.race_model
#' @export
print.race_model <- function(x, ...) {
  check_dots(..., harmless = print_arguments)
  print_fields(
    "Race model" = x$label, Groups = toString(x$groups %||% "as in the records"),
    "Redrawn in each replicate" = listed(x$included), "Held fixed" = listed(x$excluded)
  )
  invisible(x)
}

listed <- function(x) if (length(x) > 0) paste(x, collapse = "; ") else "nothing"

# Checks a records x groups matrix, and rescales rows that miss 1 by rounding.
check_probabilities <- function(p, what) {
  total <- check_finite(rowSums(p), what)
  if (length(p) > 0 && min(p) < 0) {
    abort_data("{what} is negative in {first_row(rowSums(p < 0) > 0)}.")
  }
  off <- abs(total - 1) > 0.02
  if (any(off)) {
    abort_data(
      "{what} sums to {signif(total[off][1], 4)} over the groups in {first_row(off)}, not to 1.",
      "Give a probability, not a percentage, for every group."
    )
  }
  p / total
}
