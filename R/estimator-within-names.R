# The within estimator learns of race from surnames alone. Whatever else a race model uses joins the
# prior, which it controls for.

is_within <- function(fit) inherits(fit$estimator, "estimator_within")

# All that a trained model may read; NULL for any other model.
trained_columns <- function(race) race$predictors$columns %||% names(race$learner$data)

# Those that are made from surnames: race_features()'s, and any that the estimator `names`.
name_predictors <- function(race, names = NULL) {
  columns <- trained_columns(race)
  if (!all(names %in% columns)) {
    abort(
      "{.arg names} has {.val {setdiff(names, columns)}}, which the race model was not trained on.",
      "Name predictors of the trained model, or leave it out."
    )
  }
  union(names, grep("^surname_", columns, value = TRUE))
}

# The estimator of a call that names none. `data` are its records.
default_estimator <- function(settings, data) {
  race <- settings$race
  is_fixed <- inherits(race, "race_fixed")
  is_known <- function() isTRUE(race$known) || race_source(race, data)$known
  has_names <- can(variance_method(settings), "replicates") &&
    if (is_fixed) !is_known() else inherits(race, "race_bisg") || length(name_predictors(race)) > 0
  if (has_names && is_fixed && is.null(race[["geo"]])) {
    abort(
      "Probabilities that were made elsewhere need their places, or gaps follow place as much as
       race.",
      "Name that column, as in {.code race_fixed(columns, geo = \"zip\")}. If they were made without
       places, give {.code estimator = \"within\"}."
    )
  }
  replace(if (has_names) estimator_within() else estimator_weighted(), "by_default", TRUE)
}

# A number for each record's surname, which is 0 for a blank; NULL if the race model has none. Stops
# if they are too few to tell the groups apart.
telling_surnames <- function(source, settings, data, records) {
  features <- name_predictors(settings$race, settings$estimator[["names"]])
  if (!is.null(source$surnames)) {
    surnames <- source$surnames()
    if (!is.null(surnames$listed)) check_surnames(surnames, settings, records)
    surnames$name
  } else if (length(features) > 0) {
    name <- combination_index(lapply(features, data_column, data = data, arg = "names"))
    if (max(name) == 1) too_few_names("every record has the same {.val {features[[1]]}}")
    name * !(data[["surname_missing"]] %||% 0)
  } else if (!is.null(trained_columns(settings$race))) {
    abort(
      "The within {.arg estimator} learns of race from names, and this model has no predictor that
       is known to be made from them.",
      "Name those in {.code estimator_within(names = )}, or leave {.arg estimator} out."
    )
  }
}

# In all the records, and in those of each outcome. A table with few names can still tell that many
# groups apart.
check_surnames <- function(surnames, settings, records) {
  table <- settings$race$tables$surname
  needed <- max(2, min(length(settings$race$groups), length(table$name) - 1))
  needs_many <- estimates_shares(settings) || allows_for_misfit(settings)
  for (observed in unique(c(list(NULL), lapply(records$outcomes, `[[`, "observed")))) {
    listed <- Reduce(observed_in_both, list(surnames$listed, with_weight(records), observed))
    names <- length(unique(surnames$name[listed]))
    people <- record_count(records, listed)
    named <- record_count(records, observed_in_both(surnames$name > 0, observed))
    if (people == 0 || people < 0.1 * named) {
      too_few_names("the name table lists the surnames of {counted(people, 'record')}")
    }
    if (names < needed) too_few_names("the records have {counted(names, 'listed surname')}")
    if (people < 30 && needs_many) {
      too_few_names("only {counted(people, 'record')} {cli::qty(people)}ha{?s/ve} a listed surname")
    }
  }
  check_fillers(surnames, table)
}

# A text such as "Customer" would pass for the surname of many people with a rare one.
check_fillers <- function(surnames, table) {
  size <- tabulate(surnames$name[!surnames$listed])
  rarest <- min(proportions(rowSums(table$counts)))
  if (max(size) > max(30, length(surnames$name) * max(0.02, 100 * rarest))) {
    abort_data(
      "One surname that the name table does not list is in
       {first_row(surnames$name == which.max(size))}, so it is probably a filler.",
      "Make it NA."
    )
  }
}

too_few_names <- function(cause, env = parent.frame()) {
  abort_model(
    paste0("Names cannot tell the records' make-up or their gaps: ", cause, "."),
    "Check that the column holds surnames, use more records, or collect some races.", env = env
  )
}

within_source <- function(source, settings, data, weight) {
  cells <- cell_columns(data, settings$estimator$cells)
  if (!is.null(trained_columns(settings$race))) {
    source$own_priors <- t(trained_priors(source, settings, data, cells, weight))
  } else if (isTRUE(source[["names"]] > 1)) {
    source$traits <- trait_columns(source)
    # Cells take the place of a prior, so given names serve only the make-up there.
    if (length(cells) > 0) source$factors[2:source$names] <- NULL
    source[c("trait_cell", "trait_cells")] <- trait_cells(source$factors[-1], source$n)
    source$names <- 1L
  }
  source
}

# Records x groups: the part of a trained model's probabilities that its other predictors explain.
# To control for it is to control for them. Those that many records share are cells, with any
# others; the rest enter by themselves, and by what the model makes of them for one name of each
# group.
trained_priors <- function(source, settings, data, cells, weight) {
  race <- settings$race
  names <- name_predictors(race, settings$estimator[["names"]])
  others <- setdiff(race$predictors$columns %||% grep("^geo_", names(data), value = TRUE), names)
  columns <- lapply(as.list(data)[others], plain_vector, labels = TRUE)
  is_shared <- function(x) length(cell_index(x, source$n)$first) <= source$n / 5
  shared <- Find(is_shared, list(columns, columns[startsWith(others, "geo_")]))
  p <- fitted_probabilities(source)
  with_name <- function(row) {
    data <- as.data.frame(data)
    data[names] <- data[rep(row, source$n), names]
    hushed(fitted_probabilities(race_source(race, data)))
  }
  terms <- lapply(unique(max.col(t(p), "first")), with_name)
  rest <- Filter(function(x) length(unique(x)) > 1, columns[!others %in% names(shared)])
  if (length(rest) > 0) terms$own <- stats::model.matrix(~., list2DF(rest))
  weight <- rep_len(weight %||% 1, source$n)
  cell <- cell_index(c(shared, cells), source$n)$index
  x <- do.call(cbind, c(terms, list(log(pmax(terms[[1]], 1e-6)))))
  within <- less_cell_means(x, cell, weight)
  varies <- colSums(within^2) > 1e-12 * colSums(x^2)
  p - stats::lm.wfit(cbind(1, within[, varies]), less_cell_means(p, cell, weight), weight)$residuals
}
