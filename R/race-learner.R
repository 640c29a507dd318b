#' Any model as a race model
#'
#' Wraps a pair of functions, which [disparity()] calls again on each resample of the training set.
#' They run under seeds of their own, so a random learner is reproducible and your stream is left
#' alone. An error in either stops the run and names the replicate. Warnings are counted, and the
#' first is shown. If `predict` gives no column for a group that a resample lacks, its probability
#' is zero in that replicate, which is counted too.
#'
#' @param fit Function of a data frame that returns a model.
#' @param predict Function of a model and a data frame that returns each row's probabilities: a
#'   matrix or data frame with a named column for each group or, for two, a vector of the second's.
#' @param data Data frame: the training set.
#' @param groups Character vector: the groups' names. By default those of the
#'   columns that `predict` gives, or `"0"` and `"1"` for a vector.
#' @param cluster,strata Strings or one-sided formulas: what the training set is resampled by. Each
#'   stratum keeps its size in clusters or rows, so `strata = "race"` keeps every group.
#' @param seed Whole number: the seed of the full fit. Those of replicates come from `disparity()`.
#' @inherit race_bisg return
#' @inherit dualbootstrap-package references
#' @examples
#' training <- data.frame(z = rnorm(300))
#' training$a <- rbinom(300, 1, pnorm(training$z))
#' probit <- race_learner(
#'   fit = function(data) glm(a ~ z, binomial("probit"), data),
#'   predict = function(model, newdata) predict(model, newdata, type = "response"),
#'   data = training
#' )
#' records <- data.frame(z = rnorm(500))
#' records$y <- records$z + rnorm(500)
#' disparity(y ~ 1, records, probit, replicates = 100, seed = 1)
#' @export
race_learner <- function(fit, predict, data, groups = NULL, cluster = NULL, strata = NULL,
                         seed = 1) {
  if (!is.function(fit)) abort("{.arg fit} must be a function of the data, not {describe(fit)}.")
  if (!is.function(predict)) {
    abort("{.arg predict} must be a function of a model and new data, not {describe(predict)}.")
  }
  design <- resampling_design(check_data(data), cluster, strata, rescale = FALSE)
  model <- new_learner(fit, predict, data, groups, design, seed, "a learner")
  sealed(model, c("learner", "model"), list(fit, predict), names(data))
}

new_learner <- function(fit, predict, data, groups, design, seed, label, ...) {
  learner <- list(
    fit = fit, predict = predict, data = data, design = design, seed = resolve_seed(seed)
  )
  where <- "on the full training set"
  with_own_seed("learner", learner$seed, 0, {
    model <- run_learner(fit(data), "fit", where)
    if (is.null(groups)) {
      fitted <- run_learner(predict(model, data), "predict", where)
      groups <- colnames(fitted) %||% c("0", "1")
    }
  })
  if (!is.character(groups) || anyNA(groups)) {
    abort("{.arg groups} must be a character vector, not {describe(groups)}.")
  }
  learner$groups <- check_groups(groups, "The learner")
  new_race_model(
    "race_learner", groups, label, account = trained_account, included = training_source(design),
    learner = learner, model = model, ...
  )
}

run_learner <- function(code, name, where) {
  tryCatch(code, error = function(e) {
    abort_user("The learner's {.arg {name}} failed {where}: {conditionMessage(e)}")
  })
}

# Records x groups, with the attribute "complete": whether the learner gave every group.
learner_probabilities <- function(learner, model, data, where) {
  groups <- learner$groups
  p <- run_learner(learner$predict(model, data), "predict", where)
  if (is.data.frame(p)) p <- as.matrix(p)
  if (any(!is.numeric(p), NROW(p) != nrow(data), length(dim(p)) > 2)) {
    abort_user(
      "The learner's {.arg predict} gave {describe(p)} {where}.",
      "It must give a row of probabilities for each of the {big(nrow(data))} records."
    )
  }
  if (NCOL(p) == 1 && length(groups) == 2 && !isTRUE(colnames(p) %in% groups)) {
    p <- matrix(c(1 - p, p), ncol = 2)
  }
  at <- match(colnames(p) %||% if (NCOL(p) == length(groups)) groups else NA, groups)
  if (any(is.na(at) | duplicated(at))) {
    abort_user(
      "The learner's {.arg predict} must name its columns {.val {groups}}, but did not {where}."
    )
  }
  out <- matrix(0, nrow(data), length(groups))
  out[, at] <- check_probabilities(p, paste("The learner's probability", where))
  structure(out, complete = ncol(p) == length(groups))
}

#' @rawNamespace S3method(race_source, race_learner, learner_source)
learner_source <- function(model, data) {
  model <- unsealed(model)
  # Only forests have predictors.
  if (!is.null(model$predictors)) {
    need_package("ranger", "A forest")
    data <- feature_frame(predictor_frame(model$predictors, data))
  }
  fitted <- matrix(0, 0, length(model$groups))
  if (nrow(data) > 0) {
    fitted <- with_own_seed("learner", model$learner$seed, 0, {
      learner_probabilities(model$learner, model$model, data, "on the records")
    })
  }
  c(fixed_probabilities(fitted, model$groups), list(
    redraw = redraw_learner, learner = model$learner, data = data,
    functions = unname(model$learner[c("fit", "predict")])
  ))
}

# list(drawn, events) for one replicate.
redraw_learner <- function(source, seed, replicate) {
  learner <- source$learner
  control <- list(seed = seed, replicate = replicate, training = TRUE)
  counts <- .Call(C_replicate_weights, learner$design, control)
  resample <- learner$data[rep.int(seq_along(counts), counts), , drop = FALSE]
  where <- paste("in replicate", replicate)
  run <- collect_warnings(with_own_seed("learner", seed, replicate, {
    model <- run_learner(learner$fit(resample), "fit", where)
    learner_probabilities(learner, model, source$data, where)
  }))
  warnings <- length(run$warnings)
  if (warnings > 0) warn("learner", "The learner warned {where}: {run$warnings[[1]]}", once = TRUE)
  events <- c(missing_group = !attr(run$value, "complete"), warning = warnings)
  list(drawn = run$value, events = events)
}
