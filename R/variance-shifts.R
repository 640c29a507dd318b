# Shifts carry what no resampling shows. Each is the change in a fit's statistics when one
# assumption is off by its usual amount, for one group; see ?"disparity-selection". A variance keeps
# them as the rows of its `shifts`, and their products add to the dual covariance.

# How far within estimates miss on real people: by a part of the gap; by a multiple of what surnames
# say of the outcome; and in the log odds of a group's share, with or without names of its own,
# or when it is neither estimated nor given.
usual_misfit <- list(
  scale = 0.19, names = 0.62, share = 0.2, nameless_share = 0.85, presumed_share = 0.38
)

allows_for_misfit <- function(fit) isTRUE(fit$estimator[["misfit"]]) && !isTRUE(fit$race$known)

# Shifts x statistics, or NULL.
fit_shifts <- function(fit, problem, threads = 1) {
  misfit <- allows_for_misfit(fit) && !isTRUE(problem$source$known)
  if (!misfit && (is.null(problem$make_up) || can(fit$estimator, "any race model"))) {
    return(NULL)
  }
  local_spinner("Misfit")
  problem$raking <- NULL
  problem$statistic$where <- "under a shift"
  first <- match_groups("white", problem$groups$own)
  if (is.na(first)) first <- which.max(overall_shares(problem))
  kinds <- if (!is.null(problem$make_up)) list(make_up_shift(problem, misfit))
  if (misfit) {
    problem$blocks <- Map(function(block, directions) {
      block$estimator$shift <- list(
        directions = directions, count = ncol(directions), first = first, lanes = problem$lanes
      )
      block
    }, problem$blocks, name_directions(problem))
    sizes <- c(usual_misfit$scale, rep(1, problem$blocks[[1]]$estimator$shift$count))
    kinds <- c(kinds, Map(direction_shift, seq_along(sizes) - 1, sizes))
  }
  shifts <- expand.grid(group = seq_along(problem$groups$own)[-first], kind = kinds)
  changes <- shift_changes(shifts, problem, threads)
  t(matrix(c(finite_or(changes, 0), count_shifts(problem, fit$shares, first)), nrow(changes)))
}

# Statistics x `shifts`. The `kind` of each is a function of its group and of the part of it that is
# taken. A small part keeps a rare rate above zero, but a user's statistic may move in steps, as a
# quantile does.
shift_changes <- function(shifts, problem, threads) {
  changes <- function(rows, part) {
    taken <- lapply(rows, function(i) shifts$kind[[i]](shifts$group[[i]], part))
    control <- list(shifts = c(list(list()), taken), threads = threads)
    values <- hushed(.Call(C_shifted_estimates, problem, control))
    (values[, -1, drop = FALSE] - values[, 1]) / part
  }
  if (is.null(problem$statistic$functions)) {
    return(changes(seq_len(nrow(shifts)), 0.01))
  }
  do.call(cbind, lapply(seq_len(nrow(shifts)), function(i) {
    whole <- tryCatch(changes(i, 1), dualbootstrap_function = function(e) NULL)
    is_defined <- is.finite(whole) | is.na(problem$statistic$statistics$estimate)
    if (!is.null(whole) && all(is_defined)) whole else changes(i, 0.01)
  }))
}

# Statistics x shifts, where shares were presumed. A group's count grows at the cost of the others
# whose `shares` were not given.
count_shifts <- function(problem, shares, first) {
  if (!is.null(problem$make_up) || identical(shares, "areas")) {
    return(NULL)
  }
  statistics <- problem$statistic$statistics
  plan <- problem$groups
  given <- unlist(share_members(names(shares), plan))
  free <- unique(plan$target[!seq_along(plan$own) %in% given])
  rows <- which(statistics$part == "count" & statistics$group %in% plan$reported[free])
  own <- statistics[rows, ]
  count <- finite_or(own$estimate, 0)
  total <- function(x) stats::ave(x, own$subgroup, own$outcome, FUN = sum)
  vapply(plan$reported[setdiff(free, plan$target[[first]])], function(group) {
    is_own <- own$group == group
    change <- count * (is_own - finite_or(total(count * is_own) / total(count), 0))
    size <- usual_misfit[[if (has_no_own_names(group)) "nameless_share" else "presumed_share"]]
    replace(numeric(nrow(statistics)), rows, size * change)
  }, statistics$estimate)
}

# Each of the race model's groups' share of all the records.
overall_shares <- function(problem) {
  everyone <- list(n = problem$records$n, groups = problem$records$groups, subgroups = 1L)
  everyone[c("weight", "outcomes")] <- list(problem$records$weight, list())
  proportions(weighted_sums(everyone, problem$source)$mass)
}

# The group's log odds rise, and the others keep their proportions.
make_up_shift <- function(problem, misfit) {
  share <- problem$make_up$share
  usual <- ifelse(has_no_own_names(names(share)), usual_misfit$nameless_share, usual_misfit$share)
  size <- sqrt(misfit * usual^2 + problem$make_up$variance)
  gram <- symmetric(matrix(problem$source$raked_gram, length(share)))
  slope <- (diag(rowSums(gram)) - gram) / sum(gram)
  function(k, part) {
    moved <- part * size[[k]] * share[[k]] * ((seq_along(share) == k) - share)
    step <- c(pseudo_inverse(slope) %*% moved)
    list(source = replace(problem$source, "raked_by", list(problem$source$raked_by * exp(step))))
  }
}

# See src/core/estimator/misfit.h. In direction 0, the group's gap grows.
direction_shift <- function(direction, size) {
  function(k, part) list(group = k, direction = direction, size = part * size)
}

# For each block, records x directions in which a gap moves with the outcomes' residuals: one for
# each of their dimensions.
name_directions <- function(problem) {
  none <- list(matrix(0, 0, 0))
  if (is.null(problem$surname)) {
    return(none)
  }
  columns <- outcome_columns(problem$records$outcomes)
  size <- problem$records$n * as.double(nrow(columns))
  needs <- "The allowance for misfit needs {big(size)} residuals"
  check_limit("term_values", size, needs, "Use fewer outcomes or levels.")
  residuals <- lapply(problem$blocks, block_residuals, problem)
  parts <- unlist(Map(name_parts, residuals, problem$blocks, list(problem)))
  if (!any(parts > 0)) {
    return(none)
  }
  loadings <- usual_misfit$names * parts * residual_loadings(do.call(cbind, residuals), problem)
  Map(function(block, left) {
    own <- loadings[columns$outcome %in% block$outcomes, , drop = FALSE]
    finite_or(moving_directions(left, own, block$records), 0)
  }, problem$blocks, residuals)
}

# Records x columns: what subgroups, places, probabilities and controls leave of a block's outcomes.
block_residuals <- function(block, problem) {
  left <- .Call(C_residuals, block_problem(problem, block))
  weight <- rep_len(block$records$weight %||% 1, nrow(left))
  factors <- c(lapply(problem$model$factors, `[[`, "overall"), list(block$estimator[["cell"]]))
  for (level in Filter(length, factors)) left <- (weight > 0) * less_cell_means(left, level, weight)
  left
}

# `cell` numbers them from 1, with none left out.
less_cell_means <- function(x, cell, weight) {
  x - finite_or(rowsum(x * weight, cell) / c(rowsum(weight, cell)), 0)[cell, , drop = FALSE]
}

# For each column, s over its residuals' spread. The square of s is their mean product over pairs of
# records that share a surname but not a cluster. A factor's levels have one such part, which
# for means is pooled.
name_parts <- function(left, block, problem) {
  weight <- rep_len(block$records$weight %||% 1, nrow(left))
  surname <- problem$surname
  name <- distinct(surname)$index
  terms <- cbind(1, left) * (weight * (surname > 0))
  by_name <- rowsum(terms, name)
  # A filler such as "Customer" would otherwise make most of the pairs.
  most <- max(sum(weight) / 100, 100 * max(typical_weights(block$records)))
  kept <- pmin(1, most / pmax(unname(by_name[, 1]), 1e-300))
  terms <- terms * kept[name]
  is_pooled <- problem$statistic$kind == "means"
  squares <- function(x) if (is_pooled) colSums(x^2) else crossprod(x)
  cluster <- problem$design$cluster
  together <- if (is.null(cluster)) {
    squares(terms / sqrt(sharing_records(block$records)))
  } else {
    squares(rowsum(terms, combination_index(list(surname, cluster)), reorder = FALSE))
  }
  pairs <- squares(by_name * kept) - together
  spread <- squares(left * sqrt(weight / sum(weight))) * pairs[[1]]
  outcome <- outcome_columns(shown_records(block)$outcomes)$outcome
  part <- if (is_pooled) {
    pooled_ratio(pairs[-1], spread, outcome)
  } else {
    largest_parts(pairs[-1, -1, drop = FALSE], spread, outcome)
  }
  sqrt(pmin(pmax(finite_or(part, 0), 0), 1)) * (pairs[[1]] > 1e-9 * together[[1]])
}

# The most that any combination of an outcome's columns has: an audit's rates are such sums.
largest_parts <- function(pairs, spread, outcome) {
  vapply(split(seq_along(outcome), outcome), function(own) {
    ratio <- pseudo_inverse(spread[own, own, drop = FALSE]) %*% pairs[own, own]
    max(Re(eigen(finite_or(ratio, 0), only.values = TRUE)$values))
  }, 0)[outcome]
}

# Columns x at `most` so many dimensions, whose products are the residuals' correlations.
residual_loadings <- function(left, problem, most = 8) {
  products <- crossprod(left * sqrt(problem$records$weight %||% 1))
  axes <- eigen(finite_or(products / tcrossprod(sqrt(diag(products))), 0), symmetric = TRUE)
  kept <- utils::head(which(axes$values > 1e-6), most)
  loadings <- t(t(axes$vectors[, kept, drop = FALSE]) * sqrt(axes$values[kept]))
  finite_or(loadings / sqrt(rowSums(loadings^2)), 0)
}

# The combinations of the residuals `left` whose mean product with each is a column of `by` times
# its spread, in each subgroup.
moving_directions <- function(left, by, records) {
  directions <- matrix(0, records$n, ncol(by))
  for (rows in Filter(length, rows_by_subgroup(records, counted_rows(records)))) {
    own <- left[rows, , drop = FALSE]
    weight <- proportions(records$weight[rows] %||% rep(1, length(rows)))
    covariance <- crossprod(own * sqrt(weight))
    directions[rows, ] <- own %*% (pseudo_inverse(covariance) %*% (by * sqrt(diag(covariance))))
  }
  directions
}

# Shifts x a view's rows, by the delta method; NULL if there are none.
view_shifts <- function(view, variance, type = "dual") {
  if (type == "dual" && !is.null(variance$shifts)) {
    finite_or(by_slopes(view, function(at) variance$shifts[, at, drop = FALSE]), 0)
  }
}
