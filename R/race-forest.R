#' A random forest race model
#'
#' A [race_learner()] that grows ranger's probability forest on each resample of the training set.
#'
#' `tune = TRUE` searches the grid of Lu et al.: depths of 20, 50 and 100; `sqrt(p)`, `0.5 p` and
#' `0.75 p` of the `p` features at each split; and 10, 25 and 100 people to split a node. The least
#' Brier score in five-fold cross-validation wins, weighted by any `case.weights` unless
#' `holdout = TRUE`. Folds keep clusters whole. The search is done once, so its own uncertainty is
#' not included.
#'
#' @inheritParams race_logit
#' @inheritParams race_learner
#' @param ... Passed to [ranger::ranger()]. The defaults are 100 trees and
#'   `getOption("dualbootstrap.threads", 2)` threads. `case.weights` and `inbag` have a value for
#'   each row of `data`, which follows it into every resample and fold.
#' @param tune Logical, or a data frame with a column for each argument of `ranger()` to search.
#' @return A race model for [disparity()], whose `tuning` is the grid with each row's `brier` score.
#' @inherit dualbootstrap-package references
#' @seealso [race_features()]
#' @examplesIf requireNamespace("ranger", quietly = TRUE)
#' people <- simulated_loans[1:1000, ]
#' people <- cbind(people, race_features(people, "surname", "zip"))
#' forest <- race_forest(race ~ surname_black + geo_black, people[1:500, ], num.trees = 20)
#' disparity(approved ~ 1, people[501:1000, ], forest, replicates = 3, seed = 1)
#' @export
race_forest <- function(formula, data, ..., tune = FALSE, cluster = NULL, strata = NULL, seed = 1) {
  need_package("ranger", "`race_forest()`")
  parts <- training_frame(formula, data)
  if (ncol(parts$frame) < 2) abort("{.arg formula} needs at least one feature on its right side.")
  training <- feature_frame(predictor_frame(parts$predictors, data))
  features <- ncol(training)
  if (any(c(".race", ".row") %in% names(training))) {
    abort("{.arg formula} cannot have a feature called {.val .race} or {.val .row}. Rename it.")
  }
  training$.race <- parts$race
  design <- resampling_design(data, cluster, strata, rescale = FALSE)
  settings <- utils::modifyList(list(num.trees = 100, verbose = FALSE), in_full(list(...)))
  settings <- check_row_settings(settings, nrow(training))
  if (any(row_arguments %in% names(settings))) training$.row <- seq_len(nrow(training))
  seed <- resolve_seed(seed)
  tuning <- NULL
  if (is.data.frame(tune) || check_flag(tune)) {
    grid <- if (is.data.frame(tune)) check_grid(tune) else paper_grid(features)
    unit <- design$cluster %||% design$unit %||% seq_len(nrow(training))
    tuning <- with_own_seed("learner", seed, 0, cross_validate(grid, settings, training, unit))
    settings[names(grid)] <- grid[which.min(tuning$brier), , drop = FALSE]
  }
  pair <- forest_functions(settings)
  model <- new_learner(
    pair$fit, pair$predict, training, levels(parts$race), design, seed,
    paste("random forest,", toString(deparse1(formula), 80)),
    excluded = if (!is.null(tuning)) "the forest's tuning", predictors = parts$predictors,
    tuning = tuning
  )
  sealed(model, "predictors", list(formula), names(data), linked = FALSE)
}

# A model frame as plain columns with names that ranger accepts.
feature_frame <- function(frame) do.call(data.frame, c(as.list(frame), stringsAsFactors = TRUE))

# The arguments of ranger() that have a value for each row.
row_arguments <- c("case.weights", "inbag")

# Spells out the names that R would match to ranger()'s arguments by their start.
in_full <- function(settings) {
  known <- names(formals(ranger::ranger))
  full <- known[pmatch(names(settings), known, duplicates.ok = TRUE)]
  names(settings)[!is.na(full)] <- full[!is.na(full)]
  settings
}

fits_rows <- function(x, n) {
  is.numeric(x) && length(x) == n && all(is.finite(x) & x >= 0) && any(x > 0)
}

check_row_settings <- function(settings, n) {
  weights <- settings[["case.weights"]]
  if (is.logical(weights)) weights <- as.double(weights)
  if (is_number(weights)) weights <- rep(weights, n)
  settings$case.weights <- weights
  if (!is.null(weights) && !fits_rows(weights, n)) {
    abort(
      "{.arg case.weights} does not fit the training set: it is {describe(weights)}.",
      "Give a number for each of the {big(n)} rows of {.arg data}, none negative and not all zero."
    )
  }
  inbag <- settings[["inbag"]]
  if (!is.null(inbag) && !(is.list(inbag) && all(vapply(inbag, fits_rows, NA, n)))) {
    abort(
      "{.arg inbag} does not fit the training set.",
      "Give a list with, for each tree, a count for each of the {big(n)} rows of {.arg data}."
    )
  }
  settings
}

check_grid <- function(tune) {
  grid <- in_full(check_data(tune))
  by_row <- intersect(names(grid), row_arguments)
  if (length(by_row) > 0) {
    abort(
      "{.arg tune} cannot search over {.arg {by_row}}, with a value for each row of {.arg data}.",
      "Give that as an argument of {.fn race_forest} instead."
    )
  }
  grid
}

# The functions are stored with the model, so they call nothing of this package.
# The column `.row`, if any, says which row of the training set each record is.
forest_functions <- function(settings) {
  force(settings)
  threads <- function() c(settings$num.threads, getOption("dualbootstrap.threads", 2L))[[1]]
  list(
    fit = function(data) {
      own <- settings[names(settings) != "num.threads"]
      rows <- data[[".row"]]
      own$case.weights <- own[["case.weights"]][rows]
      if (!is.null(own[["inbag"]])) own$inbag <- lapply(own$inbag, `[`, rows)
      # ranger takes weights that are all zero for equal ones, and cannot grow an empty tree.
      drawn <- c(own[names(own) == "case.weights"], own[["inbag"]])
      if (any(vapply(drawn, sum, 0) == 0)) {
        stop("`case.weights` or `inbag` is zero in every row drawn. Make more rows positive.")
      }
      grow <- function(...) {
        ranger::ranger(
          x = data[!names(data) %in% c(".race", ".row")], y = droplevels(data$.race),
          probability = TRUE, oob.error = FALSE, num.threads = threads(), ...
        )
      }
      do.call(grow, own)
    },
    predict = function(model, newdata) {
      loadNamespace("ranger")
      stats::predict(model, newdata, num.threads = threads(), verbose = FALSE)$predictions
    }
  )
}

paper_grid <- function(features) {
  expand.grid(
    max.depth = c(20, 50, 100),
    mtry = unique(pmax(1, floor(c(sqrt(features), 0.5 * features, 0.75 * features)))),
    min.node.size = c(10, 25, 100)
  )
}

cross_validate <- function(grid, settings, training, unit) {
  fold <- sample(rep_len(1:5, max(unit)))[unit]
  # With `holdout`, the weights only mark which rows may be used to grow trees.
  weight <- if (!isTRUE(settings[["holdout"]])) settings[["case.weights"]]
  weight <- as.double(weight %||% rep(1, nrow(training)))
  grid$brier <- vapply(seq_len(nrow(grid)), function(i) {
    learner <- forest_functions(utils::modifyList(settings, as.list(grid[i, , drop = FALSE])))
    learner$groups <- levels(training$.race)
    squares <- vapply(unique(fold), function(held_out) {
      where <- paste("in fold", held_out, "of the tuning")
      model <- run_learner(learner$fit(training[fold != held_out, ]), "fit", where)
      test <- training[fold == held_out, ]
      p <- learner_probabilities(learner, model, test, where)
      sum(weight[fold == held_out] * (p - (col(p) == as.integer(test$.race)))^2)
    }, 0)
    sum(squares) / sum(weight)
  }, 0)
  grid
}
