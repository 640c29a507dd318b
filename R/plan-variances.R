# The variances behind plan_study(), from pilot records' probabilities.

# The root mean square names shift in seven files of real people, in standard deviations.
usual_name_shift <- 0.09

pilot_source <- function(race, data, shares, within) {
  if (inherits(race, "geo_table")) {
    data <- data %||% race
    race <- race_bisg("surname", "geoid", areas = race)
  }
  check_race(race)
  if (is.null(data)) abort("{.arg data} is needed: some pilot records, or an area table.")
  if (identical(shares, "estimate")) {
    abort("A plan takes {.arg shares} as exact. Give them as numbers.")
  }
  simulated <- inherits(data, "geo_table")
  if (simulated && !is.null(race[["full_name"]])) {
    race[c("columns", "full_name")] <- list(replace(race$columns, "first_name", ".first"), NULL)
  }
  if (simulated) data <- simulated_people(race, check_stored(data, "geo_table", "data"))
  data <- fetched(data, race)
  race <- settled_race(race, check_data(data))
  groups <- group_plan(race$groups)
  shares <- check_shares(shares, groups)
  estimator <- if (within) estimator_within(misfit = FALSE)
  if (!is.null(trained_columns(race)) && length(name_predictors(race)) == 0) estimator <- NULL
  settings <- list(race = race, shares = shares %||% "areas", estimator = estimator)
  told_once(shared_source(settings, data, groups)$source, quiet = simulated)
}

simulated_people <- function(race, areas, n = 2e5) {
  if (!inherits(race, "race_bisg")) {
    abort("An area table serves as {.arg data} only with {.fn race_bisg}. Give pilot records.")
  }
  if (!setequal(tolower(colnames(areas$counts)), tolower(race$groups))) {
    abort("The area table in {.arg data} must have the groups {.val {race$groups}}.")
  }
  if (any(lengths(lapply(race$tables, `[[`, "totals")) > 0)) {
    abort("Names cannot be drawn from a table without counts. Give pilot records as {.arg data}.")
  }
  order <- match(tolower(race$groups), tolower(colnames(areas$counts)))
  counts <- areas$counts[, order, drop = FALSE]
  with_own_seed("estimator", 1, 0, {
    cell <- arrayInd(sample.int(length(counts), n, TRUE, counts), dim(counts))
    names <- lapply(c(race$tables, race$traits), function(table) {
      row <- rep(NA_integer_, n)
      for (k in which(colSums(table$counts) > 0)) {
        own <- which(cell[, 2] == k)
        row[own] <- sample.int(length(table$name), length(own), TRUE, table$counts[, k])
      }
      table$name[row]
    })
    first <- function(arg) bisg_columns(race, arg)[[1]]
    names(names) <- c(vapply(names(race$tables), first, ""), names(race$traits))
    # Of several places, the table stands for the first. A piece may come with those before it.
    pieces <- unlist(utils::head(place_columns(race), 1))
    ends <- if (length(pieces) > 1) cumsum(code_pieces)[seq_along(pieces)] else 1000
    places <- lapply(rep_len(ends, length(pieces)), substr, x = areas$geoid[cell[, 1]], start = 1)
    others <- lapply(race$columns, function(column) rep(NA_character_, n))
    columns <- c(names, stats::setNames(places, pieces), stats::setNames(others, race$columns))
    list2DF(columns[!duplicated(names(columns))])
  })
}

# Each group's `share` and any `rate`, turned so that the reference's is at most a half; the part of
# its true gap that is `seen` by the imputed design, its `own` as in linear_weights(), and the
# `terms` that one record adds to its degrees of freedom, and its `scarcity`. Then matrices of
# variances for one record, with a row for each group and the columns of planned_study(): `imputed`,
# `known`, and the part of the latter that the probabilities and the outcome leave `unexplained`.
# Any `misfit` has the `scale` shift and the variance of the `names` shift.
unit_variances <- function(source, outcome, estimator, reference) {
  p <- fitted_probabilities(source)
  share <- colMeans(p)
  few <- source$groups[share * nrow(p) < 30]
  if (length(few) > 0) {
    warn("small_pilot",
      "The pilot has under 30 expected members of {.val {few}}, so those figures are rough."
    )
  }
  base <- source$groups == reference
  # Those of the means and gaps, from the means' covariance. A group that nobody is in has none.
  variances <- function(covariance) {
    mean <- ifelse(share > 0, diag(covariance), NA)
    without_nan(cbind(mean, gap = mean + covariance[base, base] - 2 * covariance[, base]))
  }
  known <- variances(diag(finite_or(outcome$variance / share, 0)))
  unexplained <- known * unexplained_share(p, outcome, variances)
  imputed <- imputed_influence(source, p, outcome, estimator$within)
  own_group <- crossprod(imputed$weight, p) / nrow(p)
  growth <- function(mean, gap = mean, blur = 0, gap_blur = 0) {
    cbind(mean_growth = mean, gap_growth = gap, mean_blur = blur, gap_blur = gap_blur)
  }
  # A gap itself adds variance, since a record may or may not be in the group.
  centre <- function(row) if (estimator$within) p else rep(row, each = nrow(p))
  blur <- function(deviation, weight) colMeans(weight^2 * p * (1 - p) + deviation^2)
  own_deviation <- imputed$weight * (p - centre(diag(own_group)))
  base_deviation <- imputed$weight[, base] * (p - centre(own_group[base, ]))
  gap_weight <- imputed$weight - imputed$weight[, base]
  by_group <- function(weight) colMeans(weight^2 * p)
  own <- by_group(imputed$weight) / colMeans(imputed$weight^2)
  list(
    share = share, seen = diag(own_group) - own_group[base, ],
    rate = if (outcome$rate) abs((outcome$mean[base] > 0.5) - outcome$mean),
    own = if (estimator$within) own else rep(1, length(own)),
    terms = list(
      imputed = colMeans(imputed$weight^2)^2 / colMeans(imputed$weight^4), known = share
    ),
    scarcity = if (estimator$within) name_scarcity(imputed$weight, imputed$band),
    imputed = cbind(
      variances(imputed$covariance),
      growth(
        by_group(imputed$weight), by_group(gap_weight), blur(own_deviation, imputed$weight),
        blur(own_deviation - base_deviation, gap_weight)
      )
    ),
    misfit = if (estimator$misfit && !isTRUE(source$known)) {
      list(scale = usual_misfit$scale, names = usual_name_shift^2 * sum(share * outcome$variance))
    },
    known = cbind(known, growth(1 / share)),
    unexplained = cbind(unexplained, growth(by_group(1 - p) / share^2))
  )
}

# A band's regression divides by a sum of squares that a few telling names carry. To second order,
# its chance variation adds scarcity / n to a mean's relative variance, and as much again to the
# bootstrap's. Gives a list(banded, whole), the second for a study that is too small for bands.
name_scarcity <- function(weight, band) {
  by <- function(band) {
    squares <- rowsum(weight^2, band)
    nrow(weight) * colSums(finite_or(rowsum(weight^4, band) / squares, 0)) / colSums(squares)
  }
  whole <- rep(1L, nrow(weight))
  list(banded = by(band %||% whole), whole = by(whole))
}

# list(weight, covariance, band): records x groups, whose means with the outcome are the estimates;
# their covariance for one record; and any bands.
imputed_influence <- function(source, p, outcome, within) {
  if (within) {
    records <- list(n = nrow(p), groups = ncol(p), subgroups = 1L, outcomes = list())
    problem <- list(records = records, source = source, lanes = getOption("dualbootstrap.lanes"))
    problem$weighted <- weighted_sums(records, source)
    problem$blocks <- list(list(estimator = bind_within(estimator_within(), problem, NULL)))
  }
  memberships <- if (within) .Call(C_memberships, problem) else p
  weight <- sweep(memberships, 2, pmax(colMeans(p), 1e-300), "/")
  if (anyNA(weight)) {
    warn("weak_pilot", "The pilot's names do not tell every group apart; those rows are NA.")
  }
  mean <- c(p %*% outcome$mean)
  variance <- c(p %*% (outcome$variance + outcome$mean^2)) - mean^2
  # The weighted mean also varies with who is drawn, since it blurs the groups' means.
  blur <- if (within) 0 else crossprod(weight * outer(mean, colMeans(weight * mean), "-"))
  list(
    weight = weight, covariance = (crossprod(weight * sqrt(variance)) + blur) / nrow(p),
    band = if (within) problem$blocks[[1]]$estimator$bands$cell
  )
}

# With known race a mean's influence is A[k] (y - mean[k]) / share[k]. Gives the part of the
# `variances` that estimator_known()'s terms leave, for a simulated binary or normal outcome.
unexplained_share <- function(p, outcome, variances, n = 2e5) {
  scale <- diag(finite_or(1 / colMeans(p), 0))
  p <- p[round(seq(1, nrow(p), length.out = n)), , drop = FALSE]
  with_own_seed("estimator", 2, 0, {
    group <- max.col(log(p) - log(stats::rexp(length(p))), "first")
    mean <- outcome$mean[group]
    sd <- sqrt(outcome$variance[group])
    y <- if (outcome$rate) 1 * (stats::runif(n) < mean) else stats::rnorm(n, mean, sd)
  })
  ramp <- function(x) pmin(x$high, pmax(x$low, (y - x$centre) / x$scale))
  ramps <- if (!outcome$rate) vapply(ramp_features(y, seq_len(n)), ramp, y)
  influence <- scale[group, , drop = FALSE] * (y - mean)
  left <- qr.resid(qr(cbind(p, p * y, ramps)), influence)
  without_nan(variances(crossprod(left)) / variances(crossprod(influence)))
}
