# Shifts carry what no resampling shows. Each is the change in a fit's statistics when one
# assumption is off by its usual amount, for one group; see ?"disparity-selection". A variance keeps
# them as the rows of its `shifts`, and their products add to the dual covariance.

# How far within estimates miss on real people: by a part of the gap; by a multiple of what surnames
# say of the outcome; and in the log odds of a group's share, with or without names of its own,
# or when it is neither estimated nor given.
usual_misfit <- list(
  scale = 0.19, names = 0.62, share = 0.2, nameless_share = 0.85, presumed_share = 0.38
)

# The outcomes' names shifts have at most so many dimensions.
most_name_shifts <- 8

allows_for_misfit <- function(fit) isTRUE(fit$estimator[["misfit"]]) && !isTRUE(fit$race$known)

# Shifts x statistics, or NULL.
fit_shifts <- function(fit, problem) {
  misfit <- allows_for_misfit(fit) && !isTRUE(problem$source$known)
  if (!misfit && (is.null(problem$make_up) || can(fit$estimator, "any race model"))) {
    return(NULL)
  }
  local_spinner("Misfit")
  problem$raking <- NULL
  first <- match_groups("white", problem$groups$own)
  if (is.na(first)) first <- which.max(overall_shares(problem))
  estimate <- function(problem) hushed(point_estimate(problem, "under a shift"))$estimate
  fitted <- estimate(problem)
  # `shifted(k, part)` is the problem with that part of group k's shift. A small part keeps a rare
  # rate above zero, but a user's statistic may move in steps, as a quantile does.
  changes <- function(shifted) {
    vapply(seq_along(problem$groups$own)[-first], function(k) {
      change <- function(part) (estimate(shifted(k, part)) - fitted) / part
      whole <- if (!is.null(problem$statistic$functions)) {
        tryCatch(change(1), dualbootstrap_function = function(e) NA)
      }
      is_defined <- !is.null(whole) && all(is.finite(whole) | is.na(fitted))
      finite_or(if (is_defined) whole else change(0.01), 0)
    }, fitted)
  }
  kinds <- c(
    if (!is.null(problem$make_up)) make_up_shift(problem, misfit),
    if (misfit) c(scale_shift(problem, first), name_shifts(problem))
  )
  counts <- count_shifts(problem, fit$shares, first)
  t(matrix(c(unlist(lapply(kinds, changes)), counts), length(fitted)))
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
    problem$source$raked_by <- problem$source$raked_by * exp(step)
    problem
  }
}

pseudo_inverse <- function(x) {
  scale <- finite_or(1 / sqrt(pmax(0, diag(x))), 0)
  axes <- eigen(x * tcrossprod(scale), symmetric = TRUE)
  values <- ifelse(axes$values > 1e-9, axes$values, Inf)
  tcrossprod(scale * axes$vectors %*% diag(1 / sqrt(values), nrow(x)))
}

# The problem in which each block's gap for group k moves by the mean of the outcome times that
# block's direction, and no other gap nor the overall mean does.
with_directions <- function(problem, k, directions) {
  problem$blocks <- Map(function(block, direction) {
    share <- block_shares(block)
    gain <- rep(share[k, ], each = nrow(share)) * ((seq_len(nrow(share)) == k) - share)
    block$estimator$shift <- list(
      direction = finite_or(direction, 0), gain = finite_or(c(gain), 0), lanes = problem$lanes
    )
    block
  }, problem$blocks, directions)
  problem
}

# Groups x subgroups.
block_shares <- function(block) proportions(matrix(block$weighted$mass, block$records$groups), 2)

# The gap to the `first` group grows.
scale_shift <- function(problem, first) {
  subgroup <- problem$records[["subgroup"]] %||% 1L
  members <- lapply(problem$blocks, function(block) {
    .Call(C_memberships, replace(problem, "blocks", list(list(block))))
  })
  function(k, part) {
    with_directions(problem, k, Map(function(block, members) {
      of <- function(group) members[, group] / block_shares(block)[group, subgroup]
      part * usual_misfit$scale * (of(k) - of(first))
    }, problem$blocks, members))
  }
}

# The gap moves with the outcomes' residuals: a shift for each of their dimensions.
name_shifts <- function(problem) {
  if (is.null(problem$surname)) {
    return(NULL)
  }
  columns <- outcome_columns(problem$records$outcomes)
  check_limit(
    "term_values", problem$records$n * as.double(nrow(columns)),
    "The allowance for misfit needs {big(problem$records$n * as.double(nrow(columns)))} residuals",
    "Use fewer outcomes or levels."
  )
  residuals <- lapply(problem$blocks, block_residuals, problem)
  parts <- unlist(Map(name_parts, residuals, problem$blocks, list(problem)))
  if (!any(parts > 0)) {
    return(NULL)
  }
  loadings <- usual_misfit$names * parts * residual_loadings(do.call(cbind, residuals), problem)
  lapply(seq_len(ncol(loadings)), function(j) {
    directions <- Map(function(block, left) {
      moving_direction(left, loadings[columns$outcome %in% block$outcomes, j], block$records)
    }, problem$blocks, residuals)
    function(k, part) with_directions(problem, k, lapply(directions, `*`, part))
  })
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
  # A filler such as "Customer" would otherwise make most of the pairs.
  name <- distinct(surname)$index
  size <- rowsum(weight, name)[name]
  most <- max(sum(weight) / 100, 100 * max(typical_weights(block$records)))
  terms <- cbind(1, left) * weight * (surname > 0) * pmin(1, most / pmax(size, 1e-300))
  is_pooled <- problem$statistic$kind == "means"
  squares <- function(x) if (is_pooled) colSums(x^2) else crossprod(x)
  sums <- function(index) squares(rowsum(terms, index, reorder = FALSE))
  cluster <- problem$design$cluster
  together <- if (is.null(cluster)) {
    squares(terms / sqrt(sharing_records(block$records)))
  } else {
    sums(combination_index(list(surname, cluster)))
  }
  pairs <- sums(surname) - together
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

# Columns x dimensions, whose products are the residuals' correlations.
residual_loadings <- function(left, problem) {
  products <- crossprod(left * sqrt(problem$records$weight %||% 1))
  axes <- eigen(finite_or(products / tcrossprod(sqrt(diag(products))), 0), symmetric = TRUE)
  kept <- utils::head(which(axes$values > 1e-6), most_name_shifts)
  loadings <- t(t(axes$vectors[, kept, drop = FALSE]) * sqrt(axes$values[kept]))
  finite_or(loadings / sqrt(rowSums(loadings^2)), 0)
}

# The combination of the residuals `left` whose mean product with each is `by` times its spread, in
# each subgroup.
moving_direction <- function(left, by, records) {
  direction <- numeric(records$n)
  for (rows in Filter(length, rows_by_subgroup(records, counted_rows(records)))) {
    own <- left[rows, , drop = FALSE]
    weight <- proportions(records$weight[rows] %||% rep(1, length(rows)))
    covariance <- crossprod(own * sqrt(weight))
    direction[rows] <- own %*% (pseudo_inverse(covariance) %*% (by * sqrt(diag(covariance))))
  }
  direction
}

# Shifts x a view's rows, by the delta method; NULL if there are none.
view_shifts <- function(view, variance, type = "dual") {
  if (type == "dual" && !is.null(variance$shifts)) {
    change <- function(at, slope) t(t(variance$shifts[, at, drop = FALSE]) * slope)
    finite_or(Reduce(`+`, Map(change, view$inputs, view$slopes)), 0)
  }
}
