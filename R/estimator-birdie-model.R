# From an estimator and a part of the records to the models that the C core fits (see
# src/core/birdie/birdie.h).

covariate_matrix <- function(covariates, data) {
  frame <- complete_frame(covariates, data, "the records")
  x <- design_matrix(attr(frame, "terms"), frame, limit = "birdie_terms")
  x[, colnames(x) != "(Intercept)", drop = FALSE]
}

# The cells, with their design matrix `x` (terms x cells) if the model has one, and
# otherwise the `block` of subgroups that each lies in, if they divide those. The
# subgroup columns `without` are left out.
birdie_layout <- function(estimator, part, without = NULL) {
  n <- part$records$n
  subgroups <- subgroup_columns(part$records)
  subgroups <- subgroups[setdiff(names(subgroups), without)]
  own <- part$cells[setdiff(names(part$cells), names(subgroups))]
  cells <- cell_index(c(subgroups, own), n)
  cells$table <- list2DF(lapply(c(subgroups, own), values_at, cells$first), length(cells$first))
  mixed <- estimator$model == "mixed"
  if (!mixed && is.null(part$covariates)) {
    if (length(own) > 0) cells$block <- cell_index(subgroups, n)$index[cells$first]
    return(c(cells, list(x = matrix(0, 0, length(cells$first)))))
  }
  x <- part$covariates %||% matrix(0, n, 0)
  blocks <- if (mixed) cell_index(subgroups, n)$index else cells$index
  if (mixed) {
    in_rows(part$rows, check_cell_level(x, cells))
  } else {
    cells <- cell_index(c(list(blocks), as.data.frame(x)), n)
  }
  mass <- matrix(weighted_sums(part$records, part$source)$mass, part$records$groups)
  used <- tabulate(cells$index[counted_rows(part$records)], length(cells$first)) > 0
  x <- x[cells$first, , drop = FALSE]
  c(cells, cell_design(x, blocks[cells$first], rowSums(mass) / sum(mass), used))
}

check_cell_level <- function(x, cells) {
  varies <- abs(x - x[cells$first[cells$index], ]) > 1e-9 * (1 + abs(x))
  if (any(varies)) {
    abort_data(
      "The covariate {.val {colnames(x)[colSums(varies) > 0][1]}} varies within a cell, at
       {first_row(rowSums(varies) > 0)}.",
      "The mixed model takes covariates of the areas. Add it to {.arg cells} if it is categorical."
    )
  }
}

# An intercept, a dummy for each block but the first, and standardised covariates;
# `to_original` turns their coefficients back, and `sd` is their prior's.
cell_design <- function(x, block, share, used) {
  terms <- ncol(x) + max(block)
  check_limit(
    "birdie_terms", terms, "The BIRDiE regression would have {big(terms)} terms",
    "Use fewer cells, subgroups or covariates."
  )
  centre <- colMeans(x[used, , drop = FALSE])
  spread <- sqrt(colMeans(sweep(x[used, , drop = FALSE], 2, centre)^2))
  spread[spread <= 1e-12 * abs(centre)] <- Inf
  leading <- max(block)
  to_original <- diag(c(rep(1, leading), 1 / spread), terms)
  to_original[1, -seq_len(leading)] <- -centre / spread
  rownames(to_original) <- c("(Intercept)", sprintf("block %d", seq_len(leading)[-1]), colnames(x))
  list(
    x = unname(rbind(1, outer(seq_len(leading)[-1], block, `==`), (t(x) - centre) / spread)),
    to_original = to_original,
    sd = rbind(matrix(5, leading, length(share)), outer(rep(2, ncol(x)), pmax(share, 1e-4)))
  )
}

# A categorical outcome as list(code, column, centre, scale), where `column` is
# the column of the estimates that each level adds to; NULL for any other.
as_categories <- function(outcome) {
  if (!is.null(outcome$code)) {
    list(code = outcome$code, column = seq_along(outcome$columns), centre = 0, scale = 1)
  } else if (outcome$binary) {
    list(
      code = (outcome$value != outcome$low) + 1L, column = 0:1, centre = outcome$low,
      scale = outcome$high - outcome$low
    )
  }
}

# An outcome without `categories` is normal. Any categories that the part has as `given` are
# modelled with the outcome.
birdie_outcome <- function(estimator, part, outcome, categories) {
  records <- part$records
  cells <- part$layout
  count <- length(cells$first)
  check_birdie_size(count, max(1, length(categories$column)) * max(1, part$given), records$groups)
  model <- if (is.null(categories)) {
    normal_model(part, outcome)
  } else {
    categorical_model(estimator, part, categories)
  }
  run <- model$code + model$levels * (cells$index - 1L)
  # Levels that a cell has no record of belong to its subgroup too.
  owner <- if (is.null(part$given)) subgroup_of(records, cells$first) else integer(count)
  subgroup <- replace(rep(owner, each = model$levels), run, subgroup_of(records, seq_along(run)))
  rows <- counted_rows(records)
  if (!is.null(cells$block) && is.null(estimator$prior)) {
    model$centring <- prior_centring(model, cells, records, rows)
  }
  model$code <- NULL
  c(model, list(
    cells = count, terms = nrow(cells$x), x = c(cells$x), run = run, subgroup = subgroup,
    level = rep_len(model$column, count * model$levels), people = length(rows),
    about = list(columns = outcome$columns, table = cells$table, to_original = cells$to_original),
    lanes = getOption("dualbootstrap.lanes")
  ))
}

# See src/core/birdie/centre.h. A prior must hold many records of every level, or one
# record in a small cell would draw its own level toward its likeliest group.
prior_centring <- function(model, cells, records, rows) {
  outcome <- list(columns = seq_len(model$levels), centre = 0, scale = 1)
  strength <- 50
  if (model$family == "normal") {
    outcome$value <- model$y
  } else {
    outcome$code <- model$code
    sizes <- tabulate(model$code[rows])
    strength <- strength * length(rows) / min(sizes[sizes > 0])
  }
  blocks <- list(
    n = records$n, groups = records$groups, subgroups = max(cells$block), outcomes = list(outcome)
  )
  list(records = blocks, cell = cells$index, subgroup = cells$block, strength = strength)
}

# Groups x columns: the weighted estimates over all records.
overall_means <- function(part, outcome) {
  records <- part$records
  records[c("outcomes", "subgroups", "subgroup")] <- list(list(outcome), 1L, NULL)
  matrix(weighted_sums(records, part$source)$means, records$groups)
}

categorical_model <- function(estimator, part, categories) {
  x <- part$layout$x
  own <- length(categories$column)
  model <- c(categories, levels = own * max(part$given, 1L))
  if (!is.null(part$given)) model$code <- model$code + own * (part$given - 1L)
  levels <- model$levels
  joint <- list(columns = seq_len(levels), code = model$code, centre = 0, scale = 1)
  weighted <- finite_or(overall_means(part, joint), 1 / levels)
  start <- 0.99 * weighted + 0.01 / levels
  if (estimator$model == "mixed") {
    if (!is.null(estimator$prior)) abort("The mixed model takes no Dirichlet {.arg prior}.")
    size <- levels * max(nrow(weighted), nrow(x))
    check_limit(
      "mixed_size", size, "The mixed model's levels times its groups or terms are {big(size)}",
      "Merge levels of the outcome."
    )
    effects <- matrix(0, levels * (nrow(x) + ncol(x)), nrow(weighted))
    effects[1 + nrow(x) * (seq_len(levels) - 1), ] <- t(log(start) - rowMeans(log(start)))
    spreads <- rep(0.4, nrow(weighted))
    return(c(model, list(family = "mixed", prior = c(part$layout$sd), start = c(effects, spreads))))
  }
  if (nrow(x) > 0) abort("A categorical outcome takes {.arg covariates} only in the mixed model.")
  own_prior <- !is.null(estimator$prior) && own > 1
  alpha <- if (own_prior) dirichlet_matrix(estimator$prior, own, weighted)
  prior <- if (own_prior) c(pmax(alpha - 1, 0), alpha) else c(weighted, pmax(weighted, 1e-3))
  c(model, list(family = "dirichlet", prior = prior, start = rep(c(start), ncol(x))))
}

# Groups x levels, shaped like `template`.
dirichlet_matrix <- function(prior, levels, template) {
  shape <- c(levels, nrow(template))
  fits <- if (is.matrix(prior)) all(dim(prior) == shape) else length(prior) %in% c(1, levels)
  if (!fits) {
    abort(
      "{.arg prior} must be 1 or {levels} numbers, or a matrix of {levels} levels by {shape[2]}
       groups."
    )
  }
  array(t(matrix(as.double(prior), levels, shape[2])), dim(template))
}

check_continuous <- function(estimator, outcome) {
  joint <- !is.null(estimator$given) && estimator$conditioning == "joint"
  if (estimator$model == "mixed" || !is.null(estimator$prior) || joint) {
    abort(
      "{.val {outcome$columns}} is continuous, so it takes no mixed model, Dirichlet {.arg prior}
       or joint conditioning.",
      "Make it a factor, or use the pooled or saturated model and two-step {.arg conditioning}."
    )
  }
}

normal_model <- function(part, outcome) {
  x <- part$layout$x
  scale <- stats::sd(outcome$value[counted_rows(part$records)])
  centres <- finite_or(c(overall_means(part, outcome) - outcome$centre) / scale, 0)
  start <- if (nrow(x) == 0) rep(centres, ncol(x)) else outer(seq_len(nrow(x)) == 1, centres)
  list(
    family = "normal", code = 1L, levels = 1L, column = 1L, centre = outcome$centre, scale = scale,
    y = (outcome$value - outcome$centre) / scale, prior = centres, start = c(start, 0)
  )
}
