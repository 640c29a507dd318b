# The terms that probabilities are tilted by: see R/impute-tilt.R.

# A factor with more enters by means.
most_tilted_levels <- 30

# list(z, outcomes): records x terms, and the numeric `variables` in the form of outcomes. Only the
# records that are `used` need values.
tilt_terms <- function(fit, data, variables, name, problem, p, used) {
  records <- problem$records
  name_columns <- fit$race$columns[grepl("name$", names(fit$race$columns))]
  sources <- c(name_columns, fit$race[["surname"]], fit$estimator[["column"]])
  variables <- check_predictors(variables, "variables", sources)
  given <- term_values(variables, data, used, "variables", name)
  controls <- c(
    term_values(unsealed(fit$controls), data, used, "controls"),
    term_values(unsealed(as_terms(fit$exposure)), data, used, "exposure")
  )
  is_wide <- function(x) is.factor(x) && nlevels(x) > most_tilted_levels
  columns <- function(values) {
    do.call(cbind, lapply(Filter(Negate(is_wide), values), function(x) {
      if (is.factor(x)) 1 * outer(as.integer(x), seq_len(nlevels(x))[-1], `==`) else x
    }))
  }
  outcomes <- columns(lapply(records$outcomes, function(x) x$value %||% factor(x$code)))
  numbers <- columns(given)
  main <- finite_or(cbind(outcomes, numbers), 0)
  # Whole numbers may be those of hospitals, say, whatever the formula makes of them.
  units <- c(Filter(is_wide, c(given, controls)), Filter(may_be_code, given))
  units <- Filter(length, c(units, list(problem$design$cluster)))
  z <- cbind(
    main, rank_curves(main, used), finite_or(columns(controls), 0), place_terms(problem),
    if (!is.null(outcomes) && !is.null(numbers)) joint_terms(outcomes, numbers, used),
    do.call(cbind, lapply(units, others_means, cbind(main, p), used))
  )
  check_limit(
    "terms", ncol(z) * ncol(p), "The tilt would have {big(ncol(z) * ncol(p))} coefficients",
    "Use fewer {.arg variables}, or {.arg combine} groups."
  )
  added <- if (!is.null(numbers)) asplit(finite_or(numbers, 0), 2)
  list(z = z, outcomes = lapply(unname(added), function(x) as_outcome(c(x), "", records, NULL)))
}

# What follows a bar is a factor. Race itself is what is drawn.
plain_terms <- function(code, race = NULL) {
  do.call(c, lapply(Filter(is.language, operands(code, c("+", "("))), function(term) {
    if (called(term) %in% c("|", "||")) {
      units <- lapply(operands(term[[3]], c("/", ":", "+")), function(x) call("factor", x))
      c(plain_terms(term[[2]], race), units)
    } else if (any(all.vars(term) %in% race)) {
      Filter(function(x) !any(all.vars(x) %in% race), operands(term, c("*", ":", "(", "+")))
    } else {
      list(term)
    }
  }))
}

# A factor, a number or a matrix for each of a formula's terms.
term_values <- function(formula, data, used, arg, race = NULL) {
  lapply(plain_terms(formula[[2]], race), function(term) {
    x <- term_value(term, data, environment(formula), arg)
    lacking <- used & !if (is.factor(x)) !is.na(x) else is.finite(rowSums(cbind(unclass(x))))
    if (any(lacking)) {
      abort_data(
        "{.code {deparse1(term)}} in {.arg {arg}} is missing in {first_row(lacking)}.",
        "Fill in those values, or fit again without those records."
      )
    }
    if (inherits(x, "Surv")) event_terms(x, used) else x
  })
}

term_value <- function(term, data, env, arg) {
  check_variables(term, data, env, arg)
  if (called(term) == "Surv") {
    need_package("survival", "A time to an event")
    term[[1]] <- quote(survival::Surv)
  }
  formula <- stats::as.formula(call("~", term), env)
  frame <- tryCatch(
    stats::model.frame(formula, term_inputs(term, data, TRUE), na.action = NULL),
    error = function(e) abort("{.arg {arg}} failed: {conditionMessage(e)}")
  )
  x <- if (ncol(frame) == 1) frame[[1]] else stats::model.matrix(formula, frame)
  if (is.character(x) || is.factor(x)) factor(x) else if (is.matrix(x)) x else as.double(x)
}

# The event, and Nelson and Aalen's hazard summed over the time at risk (White and Royston, 2009).
event_terms <- function(x, used) {
  if (!attr(x, "type") %in% c("right", "counting")) {
    abort("{.arg variables} takes {.code Surv(time, event)} or {.code Surv(start, stop, event)}.")
  }
  x <- unclass(x)
  event <- x[, ncol(x)]
  stop <- x[, ncol(x) - 1]
  start <- if (ncol(x) == 3) x[, 1] else rep(-Inf, nrow(x))
  times <- sort(stop[used & event > 0])
  begun <- function(at) findInterval(times, sort(at[used]), left.open = TRUE)
  hazard <- c(0, cumsum(1 / (begun(start) - begun(stop))))
  cbind(event, hazard[findInterval(stop, times) + 1] - hazard[findInterval(start, times) + 1])
}

# A cubic in the rank of each column that has several values, which lets its shape differ by group.
rank_curves <- function(x, used) {
  do.call(cbind, lapply(seq_len(ncol(x)), function(j) {
    if (data.table::uniqueN(x[used, j]) > 2) {
      rank <- data.table::frankv(replace(x[, j], !used, NA), na.last = "keep") / sum(used) - 0.5
      finite_or(cbind(rank, rank^2, rank^3), 0)
    }
  }))
}

may_be_code <- function(x) {
  is.numeric(x) && !is.matrix(x) && all(x %% 1 == 0, na.rm = TRUE) &&
    data.table::uniqueN(x) %in% seq(4, max(4, length(x) / 4))
}

# Each outcome times each variable, and the squares of all, so that slopes may differ by group.
# Curves in what the variables leave of each outcome let its quantiles do so.
joint_terms <- function(outcomes, variables, used) {
  standard <- function(x) finite_or(scale(replace(x, !used, NA)), 0)
  capped <- function(x) pmin(pmax(standard(x), -4), 4)
  x <- capped(variables)
  y <- capped(outcomes)
  amounts <- standard(outcomes[, apply(outcomes, 2, data.table::uniqueN) > 2, drop = FALSE])
  cbind(
    x^2, y^2, do.call(cbind, lapply(asplit(y, 2), function(own) c(own) * x)),
    rank_curves(qr.resid(qr(standard(variables)), amounts), used)
  )
}

place_terms <- function(problem) {
  source <- problem$source
  cell <- if (!has_shares(source)) problem$blocks[[1]]$estimator[["cell"]]
  if (has_shares(source) || !is.null(cell)) {
    shares <- finite_or(place_shares(source, problem$records, cell, groups = -1), 0)
    shares[record_places(source, cell), , drop = FALSE]
  }
}

# The means of the columns in the other records of each one's unit, with one average record added.
others_means <- function(unit, x, used) {
  unit <- distinct(unit)$index
  x <- (x - rep(colMeans(x[used, , drop = FALSE]), each = nrow(x))) * used
  (rowsum(x, unit)[unit, , drop = FALSE] - x) / pmax(1, rowsum(1 * used, unit)[unit])
}
