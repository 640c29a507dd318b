# What trained race models have in common: a formula over a training set.

# list(frame, race, predictors): the model frame, the race as a factor, and what
# predictor_frame() needs to make the same columns from other records.
training_frame <- function(formula, data) {
  check_formula(formula, "race ~ x1 + x2")
  frame <- complete_frame(formula, check_data(data), "the training set", drop.unused.levels = TRUE)
  terms <- attr(frame, "terms")
  if (!is.null(attr(terms, "offset"))) abort("{.arg formula} cannot have an offset.")
  race <- stats::model.response(frame)
  if (!is.null(dim(race)) || (is.numeric(race) && any(race != round(race)))) {
    abort("The left side of {.arg formula} must be each person's group, not {describe(race)}.")
  }
  if (!is.factor(race)) race <- sorted_factor(race)
  check_groups(levels(race), "The left side of `formula`")
  predictors <- stats::delete.response(terms)
  list(
    frame = frame, race = unname(race),
    predictors = list(
      terms = predictors, levels = stats::.getXlevels(terms, frame),
      columns = intersect(all.vars(predictors), names(data))
    )
  )
}

training_source <- function(design) {
  units <- if (is.null(design$unit)) counted(design$n, "record") else design$label
  paste0("the training set (", units, ")")
}

trained_account <- "by a model trained on records of known race"
