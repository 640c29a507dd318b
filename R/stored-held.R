# What a fit needs and must not save: a race model's training set or rows, weights that were given
# by row, and code with values in it. They are `held` by a link that lasts for the session. A fit
# that is read back finds the first two by its call, as update() finds its records.

# The elements of each that are of records.
record_elements <- list(
  race = c("training", "learner", "model", "predictors", "basis", "values", "patterns"),
  weights = c("weights", "replicates")
)

without_records <- function(x, name) {
  if (!is.list(x)) {
    return(if (is.numeric(x)) numeric() else x)
  }
  is_of_records <- function(element) is.list(element) || is.numeric(element)
  found <- names(Filter(is_of_records, unclass(x)[record_elements[[name]]]))
  if (length(found) > 0) x[c(found, "as_given")] <- NULL
  x
}

# A number for each of its vectors, which changes with their values.
held_digest <- function(x) {
  if (!is.list(x)) x <- list(weights = x)
  x <- c(x[["training"]]["beta"], x$learner$data, x[["values"]], Filter(is.numeric, x["weights"]))
  digest <- function(x) {
    x <- if (is.numeric(x) || is.logical(x)) finite_or(as.double(x), 0) else match(x, unique(x))
    sum(x * sin(seq_along(x)))
  }
  vapply(unname(x), digest, 0)
}

has_values <- function(code) {
  if (is.call(code)) any(vapply(as.list(code), has_values, NA)) else !is.name(code)
}

# `fit` is whole.
with_records_held <- function(fit) {
  given <- unclass(fit)[c("race", "weights", "expressions")]
  bare <- Map(without_records, given[1:2], names(record_elements))
  held <- names(bare)[!mapply(identical, bare, given[1:2])]
  code <- given$expressions
  bare["expressions"] <- list(code[!vapply(code, function(x) is.call(x) && has_values(x), NA)])
  if (length(held) > 0 || length(bare$expressions) < length(code)) {
    fit[names(bare)] <- bare
    fit$held <- list(link = unsaved_link(given), digests = lapply(given[held], held_digest))
  }
  fit
}

# With all that it holds. What has been lost is `given`, or is a survey design's that is the `data`,
# or is found by the call; or if it is `optional`, it stays lost.
whole_fit <- function(fit, data = NULL, given = list(), optional = NULL) {
  held <- fit[["held"]]
  linked <- linked_value(held$link)
  if (is.null(held) || !is.null(linked)) {
    fit[names(linked)] <- linked
    return(`[[<-`(fit, "held", NULL))
  }
  if (inherits(data, "svyrep.design")) given$weights <- design_weights(NULL, data)
  for (name in names(held$digests)) {
    found <- given[[name]] %||% found_by_call(fit$expressions[[name]])
    if (name == "weights") found <- design_weights(found, NULL)
    if (is_as_held(found, fit, name)) {
      fit[[name]] <- found
      fit$held$digests[[name]] <- NULL
    } else if (!name %in% optional) {
      abort_about_held(name, fit$expressions[[name]], !is.null(found))
    }
  }
  if (length(fit$held$digests) == 0) fit$held <- NULL
  fit
}

is_as_held <- function(found, fit, name) {
  is_same <- identical(class(found), class(fit[[name]])) || is.numeric(found)
  is_same && same_records(held_digest(found), fit$held$digests[[name]])
}

# Where the user called this package from. Only a name is looked up, since nothing is to be run.
found_by_call <- function(code) {
  is_ours <- function(i) identical(environment(sys.function(i)), topenv())
  caller <- sys.frame(sys.parents()[[Position(is_ours, seq_len(sys.nframe()))]])
  if (!is.null(code) && all(setdiff(all.names(code), all.vars(code)) %in% c("$", "[["))) {
    tryCatch(eval(code, caller), error = function(e) NULL)
  }
}

abort_about_held <- function(name, code, is_other) {
  abort_stored(
    paste(
      "A saved fit holds no records, so this needs its {.arg {name}} again,",
      if (is_other) "and the one that was found is another." else "which was not found."
    ),
    if (is.name(code)) "Restore {.code {deparse1(code)}}, as it was when the fit was made.",
    "Give it as in {.code update(fit, {name} = )}.",
    if (name == "race") "{.fn add_replicates} takes it too."
  )
}

with_expressions <- function(fit, expressions) {
  fit <- whole_fit(fit)
  fit$expressions <- replace(as.list(fit$expressions), names(expressions), expressions)
  with_records_held(fit)
}

race_digest <- function(fit) fit[["held"]]$digests$race %||% held_digest(fit$race)
