# From `controls` to columns that the C core adjusts for (see src/core/statistic/model.h).

check_controls <- function(controls) {
  controls <- as_terms(controls)
  if (!is.null(controls) && length(control_labels(controls)) > 0) controls
}

control_labels <- function(controls) {
  if (!is_one_sided(controls)) {
    abort(
      "{.arg controls} must be a formula with one side, like {.code ~ score + factor(term)}, not
       {describe(controls)}."
    )
  }
  if ("." %in% all.vars(controls)) abort("{.arg controls} cannot have a dot. List the columns.")
  terms <- tryCatch(stats::terms(controls), error = controls_failed)
  check_foreign_terms(as.list(attr(terms, "variables"))[-1], "controls", c("offset", "cluster"))
  attr(terms, "term.labels")
}

controls_failed <- function(e) abort("{.arg controls} failed: {conditionMessage(e)}")

# The controls as the C core takes them.
#   terms                 their labels
#   columns, names        the columns in the form of outcomes, and what glm() would call them
#   sizes                 from control_sizes()
#   mixes                 see told_apart()
#   numbers               the values of the terms that may bend, by name
#   factors, levels       from absorbed_levels()
#   term                  the number of each column's term, and then each factor's
#   expanded              the number of columns, were the factors to have them
#   observed, used        which records have them all, and which of those count; NULL if all do
# Only the records that are `observed` already can be. A number that has `knots` is a spline.
control_columns <- function(settings, data, records, observed, knots) {
  usable <- observed_in_both(with_weight(records), observed_in_any(records$outcomes))
  used <- observed_in_both(usable, observed)
  if (is.null(settings$controls)) {
    return(list(term = integer(), expanded = 0, observed = observed, used = used))
  }
  terms <- stats::terms(settings$controls)
  attr(terms, "intercept") <- 1L
  frame <- control_frame(terms, data, used)
  masks <- Map(control_observed, frame, names(frame), settings$missing == "omit")
  observed <- Reduce(observed_in_both, masks, observed)
  if (!is.null(observed)) frame[] <- with_stand_ins(frame, observed)
  frame[] <- Map(as_control, frame, names(frame))
  variable <- lone_variables(terms)
  numbers <- Filter(is_plain_number, as.list(frame)[stats::na.omit(variable)])
  frame[names(knots)] <- Map(spline_columns, frame[names(knots)], knots)
  absorbed <- absorbed_terms(terms, frame, settings, records$outcomes)
  x <- term_columns(terms, frame, which(!absorbed))
  used <- observed_in_both(usable, observed)
  sloped <- if (settings$shared_slopes) list(n = records$n, subgroups = 1L) else records
  sizes <- control_sizes(x, attr(terms, "term.labels"), sloped, used)
  if (length(x$values) > 1) x[c("values", "mixes")] <- told_apart(x$values, sloped, used)
  if (!is.null(x$mixes)) x$mixes <- rep_len(x$mixes, records$subgroups)
  c(absorbed_levels(frame[variable[absorbed]], records), list(
    terms = attr(terms, "term.labels"),
    columns = Map(function(value, name) as_column(value, name, records, used), x$values, x$names),
    names = x$names, mixes = x$mixes, term = c(x$term, which(absorbed)),
    numbers = numbers[!startsWith(as.character(names(numbers)), "I(")],
    sizes = sizes[, rep_len(seq_len(ncol(sizes)), records$subgroups), drop = FALSE],
    expanded = design_width(terms, frame), observed = observed, used = used
  ))
}

# A column for each subgroup: how many records each of the columns `x` sets apart, by name, and then
# likewise the intercept and each term. A level is set against the first, which may be the smaller.
control_sizes <- function(x, labels, records, used) {
  count <- function(flags) {
    rows <- which(observed_in_both(flags, used))
    copies <- records[["frequency"]][rows] %||% rep(1, length(rows))
    size <- tabulate(rep(subgroup_of(records, rows), pmin(copies, 1000)), records$subgroups)
    replace(size, size == 0, NA)
  }
  levels_in <- function(f) vapply(x$values, function(x) f(utils::head(x, 1000) %in% 0:1), NA)
  is_level <- levels_in(all)
  intercept <- length(x$names) + 1
  sizes <- matrix(NA_real_, intercept + length(labels), records$subgroups)
  for (j in which(levels_in(any))) sizes[j, ] <- count(x$values[[j]] != 0)
  for (term in unique(x$term)) {
    own <- which(x$term == term)
    first <- if (all(is_level[own])) count(Reduce(`&`, lapply(x$values[own], `==`, 0))) else NA
    for (j in c(own, intercept)) sizes[j, ] <- pmin(sizes[j, ], first, na.rm = TRUE)
    sizes[intercept + term, ] <- if (length(own) == 1) sizes[own, ] else first
  }
  `rownames<-`(sizes, c(x$names, "(Intercept)", labels))
}

is_plain_number <- function(x) is.numeric(x) && !is.matrix(x)

as_column <- function(value, name, records, used) {
  about <- list(columns = name, rate = FALSE, low = -Inf, high = Inf)
  c(about, centred(value, paste("The control", name), records, used))
}

# The first complete record stands in for the others.
with_stand_ins <- function(frame, observed) {
  if (!any(observed)) abort("No record has all of {.arg controls}.")
  rows <- ifelse(observed, seq_along(observed), which.max(observed))
  lapply(frame, function(x) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows])
}

# list(values, names, term) for the columns of some terms, as model.matrix() has them. A
# term that is a number is taken as it is, since a copy of each would double a large file's memory.
term_columns <- function(terms, frame, wanted) {
  variable <- lone_variables(terms)
  is_plain <- vapply(frame, is_plain_number, NA)
  numbers <- wanted[is_plain[variable[wanted]] %in% TRUE]
  others <- setdiff(wanted, numbers)
  width <- design_width(some_terms_of(terms, wanted), frame)
  check_limit(
    "controls", width, "{.arg controls} make {big(width)} columns",
    "Merge rare levels, and check that no number was read as text. A factor may have any number of
     levels if it is in no interaction, the {.arg method} is the bootstrap, the subgroups do not
     share slopes, and no outcome has over two levels."
  )
  check_term_values(frame, width)
  x <- if (length(others) > 0) {
    tryCatch(stats::model.matrix(some_terms_of(terms, others), frame), error = controls_failed)
  }
  term <- c(numbers, others[attr(x, "assign")])
  names <- c(attr(terms, "term.labels")[numbers], colnames(x)[-1])
  if (!is.null(x)) dimnames(x) <- NULL
  values <- c(
    lapply(unname(as.list(frame))[variable[numbers]], as.double),
    lapply(seq_len(NCOL(x))[-1], function(j) x[, j])
  )
  lapply(list(values = values, names = names, term = term), `[`, order(term))
}

# Unlike drop.terms(), this leaves each factor coded as it was.
some_terms_of <- function(terms, kept) {
  attr(terms, "factors") <- attr(terms, "factors")[, kept, drop = FALSE]
  for (name in c("term.labels", "order")) attr(terms, name) <- attr(terms, name)[kept]
  terms
}

control_frame <- function(terms, data, used) {
  variables <- as.list(attr(terms, "variables"))[-1]
  lapply(variables, check_variables, data, environment(terms), "controls")
  # A number with a label for a few of its values is still a number.
  plain <- function(x) {
    values <- term_input(x)
    coded <- !is.null(attr(x, "labels")) && all(values %in% c(attr(x, "labels"), NA))
    if (coded) plain_vector(x, labels = TRUE) else values
  }
  columns <- lapply(as.list(data)[intersect(all.vars(terms), names(data))], plain)
  frame <- tryCatch(
    stats::model.frame(terms, columns, na.action = stats::na.pass), error = controls_failed
  )
  if (nrow(frame) != nrow(data)) {
    abort("{.arg controls} has {counted(nrow(frame), 'value')} for {counted(nrow(data), 'row')}.")
  }
  frame[] <- lapply(frame, plain_vector)
  check_codes(variables, frame, data, "The control", used)
  is_bare <- vapply(variables, is.name, NA)
  frame[] <- Map(control_values, frame, names(frame), is_bare)
  frame
}

# A time becomes a number, as in lm(). So does a bare column that spells one, unless it is text with
# few values, each of which can have its own effect.
control_values <- function(x, name, is_bare) {
  if (inherits(x, c("Date", "POSIXct", "difftime", "yearmon", "yearqtr"))) {
    return(as.double(x) / if (inherits(x, "POSIXct")) 86400 else 1)
  }
  if (!is_bare || is.matrix(x) || is.logical(x)) {
    return(x)
  }
  if (may_spell_time(x)) x <- control_time(x, name)
  if (!is.numeric(x)) check_control_text(x, name)
  x
}

# Dates, and periods written as numbers, become counts of days or periods. Others stay as they are.
control_time <- function(x, name) {
  time <- read_time(x, name)
  # Amounts can look like periods, but leave most of those between them out.
  seen <- stats::na.omit(unique(time$value))
  is_period <- is.numeric(x) && (names_time(name) || all(diff(sort(seen)) <= 3))
  if (!isTRUE(time$unit == "day" || (is_period && time$unit != "year"))) {
    return(x)
  }
  inform("time_control",
    "The control {.val {name}} is read as a time, and counted in {time$unit}s.",
    if (is.numeric(x)) "If it is a plain number, write {.code I({name})}."
  )
  time$value
}

may_spell_time <- function(x) {
  if (!is.numeric(x)) {
    return(length(unique(x)) > most_expanded_levels)
  }
  some <- unique(evenly_spaced(x, 50))
  (all(is.na(some)) || length(time_readings(some)) > 0) && length(unique(x)) > 2
}

control_observed <- function(x, name, omit) {
  what <- paste("The control", describe(name))
  in_any_column <- function(bad) if (is.matrix(bad)) rowSums(bad) > 0 else bad
  if (is.double(x) && !is.finite(sum(x, na.rm = TRUE)) && any(is.infinite(x))) {
    abort_data("{what} is infinite in {first_row(in_any_column(is.infinite(x)))}. Mend those rows.")
  }
  if (anyNA(x)) observed_rows(in_any_column(is.na(x)), what, omit)
}

as_control <- function(x, name) {
  if (is.character(x)) {
    x <- text_factor(x, paste("The control", describe(name)))
    if ("" %in% levels(x)) {
      inform("blank_level",
        "Blanks in the control {.val {name}} are a level of their own. NA would be missing."
      )
    }
  }
  if (!is.factor(x)) {
    return(x)
  }
  x <- factor(readable_category(x), ordered = FALSE, exclude = NULL)
  if (nlevels(x) < 2) {
    abort("The control {.val {name}} has the one value {.val {levels(x)}}. Leave it out.")
  }
  x
}
