# Tilts each record's probabilities p to q, in proportion to p exp(z'B), so that each group's
# weighted totals of the terms z are those of its memberships. B has a standard normal prior.

# A group is tilted if its memberships tell as much as so many members of known race.
least_tilted_members <- 3

# A copy's change to the tilt is found from about so many records.
most_tilted_records <- 30000

# list(fit, data, problem, outcomes, tilts, probabilities, record): the last is each row's.
tilt_model <- function(fit, data, variables, name = NULL) {
  fit <- whole_fit(fit, data)
  problem <- fitted_problem(fit, data)
  data <- records_of(data)
  local_spinner("Tilting")
  block <- problem$blocks[[1]]
  if (length(unique(lapply(problem$blocks, `[[`, "observed"))) > 1) {
    abort(
      "The outcomes of {.arg fit} are missing in different records.",
      "Fit one of them, or keep the records that have them all."
    )
  }
  p <- known_probabilities(block, problem)
  is_observed <- rep_len(block$observed %||% 1, nrow(p)) > 0
  terms <- in_rows(problem$rows, {
    tilt_terms(fit, take_rows(data, problem$rows), variables, name, problem, p, is_observed)
  })
  members <- fitted_memberships(problem)
  rows <- Filter(length, rows_by_subgroup(problem$records, which(is_observed)))
  records <- block$records
  unit <- typical_weights(records)[subgroup_of(records, seq_len(records$n))]
  weights <- cbind(unit, finite_or((records$weight %||% 1) / unit, 0), sharing_records(records))
  tilts <- lapply(rows, new_tilt, terms$z, p, members, unname(weights), problem$lanes)
  note_untilted(tilts, problem, is_observed)
  model <- list(
    fit = fit, data = data, problem = problem, outcomes = terms$outcomes, probabilities = p,
    tilts = Filter(function(tilt) length(tilt$groups) > 1, tilts),
    record = match(seq_len(nrow(data)), problem$rows %||% seq_len(nrow(data)))
  )
  for (i in seq_along(model$tilts)) {
    tilt <- model$tilts[[i]]
    found <- .Call(C_fit_tilt, c(tilt, tolerance = 1e-3))
    model$tilts[[i]]$thinned <- thinned_tilt(tilt, found)
    model$probabilities[tilt$rows, tilt$groups] <- shared_out(found, tilt)
  }
  model
}

shared_out <- function(found, tilt) found$probabilities * tilt$room + (tilt$kept %||% 0)

# Records x reported groups, with any races that are known.
known_probabilities <- function(block, problem) {
  p <- fitted_probabilities(block$source %||% problem$source)
  group <- block$estimator[["group"]]
  p[group > 0, ] <- diag(ncol(p))[group[group > 0], ]
  merged_columns(p, problem$groups)
}

# For one subgroup's `rows`, as call_fit_tilt() reads it. It shares out the `room` that other groups
# and races that are `kept` leave, among the `groups` that are identified. The largest comes first,
# and takes what is over. `weights` has each record's typical weight, its own over that, and how
# many share it.
new_tilt <- function(rows, z, p, members, weights, lanes) {
  unit <- weights[[rows[[1]], 1]]
  weight <- weights[rows, 2]
  p <- p[rows, , drop = FALSE]
  members <- members[rows, , drop = FALSE] * weight
  mass <- colSums(members)
  told <- pmax(mass, 0)^2 / colSums(members^2 / weights[rows, 3])
  groups <- intersect(order(-mass), which(told >= least_tilted_members))
  doubtful <- which(colSums(p * (1 - p)) > 1e-9)
  if (length(groups) < 2) {
    return(list(left = doubtful))
  }
  x <- orthonormal(z[rows, , drop = FALSE], weight)
  kept <- p[, groups] * (p[, groups] == 1)
  room <- rowSums(p[, groups] - kept)
  list(
    rows = rows, groups = groups, left = setdiff(doubtful, groups),
    n = length(rows), terms = ncol(x), x = x, room = room, weight = weight * room, unit = unit,
    offset = log(pmax(p[, groups], 1e-30)), lanes = lanes, kept = if (any(kept > 0)) kept,
    totals = crossprod(x, members[, groups] - kept * weight)[, -1, drop = FALSE],
    beta = numeric(ncol(x) * (length(groups) - 1))
  )
}

# A constant, and then uncorrelated combinations of the columns with variance 1.
orthonormal <- function(z, weight) {
  weight <- weight / sum(weight)
  centre <- colSums(z * weight)
  z <- z - rep(centre, each = nrow(z))
  covariance <- crossprod(z * sqrt(weight))
  cbind(1, z %*% whitening(covariance, 1e-7, sqrt(diag(covariance)) > 1e-10 * abs(centre)))
}

# The tilt that was `found`, of a systematic sample that favours far records and small groups.
thinned_tilt <- function(tilt, found) {
  q <- found$probabilities
  pull <- tilt$weight * rowSums(tilt$x^2) * c(q %*% (1 / pmax(colSums(q * tilt$weight), 1)))
  chance <- pmin(1, finite_or(most_tilted_records * pull / sum(pull), 0))
  if (tilt$n <= most_tilted_records) chance[] <- 1
  rows <- which(diff(floor(c(0, cumsum(chance)) + 0.5)) > 0)
  x <- tilt$x[rows, , drop = FALSE]
  weight <- tilt$weight[rows] / chance[rows]
  c(tilt[c("terms", "groups", "lanes")], list(
    n = length(rows), x = x, weight = weight, offset = tilt$offset[rows, , drop = FALSE],
    totals = crossprod(x, q[rows, -1, drop = FALSE] * weight), beta = found$beta,
    # This takes about 1% off a change, and keeps one that is impossible from upsetting the others.
    ridge = rep(pmax(1, 0.01 * colSums(q * (1 - q) * tilt$weight)[-1]), each = tilt$terms),
    tolerance = 0.3
  ))
}

tilt_totals <- function(tilts, members, weights) {
  unlist(lapply(tilts, function(tilt) {
    own <- members[tilt$rows, tilt$groups[-1], drop = FALSE] * (weights[tilt$rows] / tilt$unit)
    crossprod(tilt$x, own)
  }))
}

# With a `change` to all the totals. A count's is on the log scale, so that it stays above zero.
tilted_probabilities <- function(model, change) {
  p <- model$probabilities
  for (tilt in model$tilts) {
    own <- matrix(change[seq_along(tilt$totals)], tilt$terms)
    change <- change[-seq_along(own)]
    growth <- rep(own[1, ] / pmax(tilt$totals[1, ], 1), each = tilt$terms)
    totals <- (tilt$totals * (1 - growth) + own) * exp(pmin(growth, 1))
    tilt$thinned$totals <- tilt$thinned$totals + totals - tilt$totals
    tilt$beta <- .Call(C_fit_tilt, tilt$thinned)$beta
    tilt$totals <- NULL
    p[tilt$rows, tilt$groups] <- shared_out(.Call(C_fit_tilt, tilt), tilt)
  }
  p
}

note_untilted <- function(tilts, problem, is_observed) {
  left <- Filter(length, lapply(tilts, `[[`, "left"))
  if (length(left) > 0) {
    groups <- problem$groups$reported[sort(unique(unlist(left)))]
    where <- if (length(tilts) > 1) paste(" in up to", counted(length(left), "subgroup")) else ""
    warn("untilted",
      "Names do not identify {.val {groups}}{where}, so those probabilities are the plain ones, and
       those gaps are diluted.", "Do not report them; or use {.arg combine}, or fewer subgroups."
    )
  }
  if (!all(is_observed)) {
    inform("untilted_records",
      "Records that the fit omitted ({big(sum(!is_observed))}) keep their plain probabilities."
    )
  }
}
