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
  if (!is.factor(race)) race <- factor(race, sort(unique(race), method = "radix"))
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

predictor_frame <- function(predictors, data) {
  for (name in setdiff(predictors$columns, names(data))) data_column(data, name, "race")
  frame <- complete_frame(predictors$terms, data, "the records")
  for (name in names(predictors$levels)) {
    known <- factor(frame[[name]], predictors$levels[[name]])
    if (anyNA(known)) {
      abort(
        "{.val {name}} has the new level {describe(as.character(frame[[name]][is.na(known)][1]))}
         in {first_row(is.na(known))}, which the training set does not have.",
        "Merge it with a level that the race model was fitted to."
      )
    }
    frame[[name]] <- known
  }
  tryCatch(
    stats::.checkMFClasses(attr(predictors$terms, "dataClasses"), frame),
    error = function(e) abort("In the records, {conditionMessage(e)}.")
  )
  frame
}

# A model frame with a row for every row of the data.
complete_frame <- function(formula, data, what, ...) {
  data <- as.data.frame(data)
  data[] <- lapply(data, plain_vector, labels = TRUE)
  frame <- tryCatch(
    stats::model.frame(formula, data, na.action = stats::na.pass, ...),
    error = function(e) abort("{.arg formula} failed in {what}: {conditionMessage(e)}")
  )
  for (name in names(frame)) {
    x <- frame[[name]]
    bad <- rowSums(as.matrix(if (is.numeric(x)) !is.finite(x) else is.na(x))) > 0
    if (any(bad)) {
      abort(
        "In {what}, {.val {name}} is missing or infinite in {first_row(bad)}.",
        "Fill in or remove those rows; none is dropped for you."
      )
    }
  }
  frame
}

training_source <- function(design) {
  units <- if (is.null(design$unit)) counted(design$n, "record") else design$label
  paste0("the training set (", units, ")")
}
