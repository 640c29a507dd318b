# The `family` and the `exposure` of a fit.

# In the order of db_glm_family in C. A model's outcome must lie from `low` to `high`.
families <- data.frame(
  family = c("gaussian", "binomial", "binomial", "poisson", "Gamma"),
  link = c("identity", "logit", "probit", "log", "log"),
  label = c("linear", "logistic", "probit", "Poisson", "gamma"),
  written = c("gaussian", "binomial", 'binomial("probit")', "poisson", 'Gamma("log")'),
  low = c(-Inf, 0, 0, 0, .Machine$double.xmin), high = c(Inf, 1, 1, Inf, Inf),
  range = c("a number", "from 0 to 1", "from 0 to 1", "zero or more", "above zero")
)

model_arguments <- c("controls", "family", "exposure", "shared_slopes")

family_choices <- "Use {.val binomial}, {.code binomial(\"probit\")}, {.val poisson},
                   {.code Gamma(\"log\")} or {.val gaussian}."

# NULL, or the `family` and `link` of a row of `families`. No variance here rests on the family's,
# so a quasi-family is the same.
check_family <- function(family) {
  if (is.null(family)) {
    return(NULL)
  }
  known <- c(families$family, "quasibinomial", "quasipoisson")
  if (is_string(family) && family %in% known) family <- getExportedValue("stats", family)
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  if (!inherits(family, "family")) {
    abort("{.arg family} must name a family of {.fn glm}, not {describe(family)}.", family_choices)
  }
  kept <- list(family = sub("^quasi(?=.)", "", family$family, perl = TRUE), link = family$link)
  if (is.na(family_code(kept))) {
    abort("{.arg family} cannot be {family$family} with the link {family$link}.", family_choices)
  }
  structure(kept, class = "family")
}

# With controls an outcome of two values is logistic and one of more levels multinomial, since a
# straight line through either can accuse a race-blind decision. Such a family is `by_default`, and
# says which other outcomes stay `linear`. Any binomial one says whether some are `multinomial`.
settled_family <- function(settings, data) {
  family <- settings$family
  is_open <- !is.null(settings$controls) && is.null(settings$exposure) && is_of_means(settings)
  if (if (is.null(family)) !is_open else family$family != "binomial") {
    return(family)
  }
  terms <- operands(settings$formula[[2]], "cbind")
  levels <- vapply(terms, level_count, 0, data, environment(settings$formula), is.null(family))
  if (is.null(family) && any(levels > 0)) {
    family <- check_family("binomial")
    family[c("by_default", "linear")] <- list(TRUE, if (any(levels == 0)) levels == 0)
  }
  if (any(levels > 2)) family$multinomial <- levels > 2
  family
}

# 0 for a number that has more than two values.
level_count <- function(term, data, env, by_default) {
  x <- evaluate_term(term, data, env)
  if (!is.numeric(x)) {
    x <- blanks_as_missing(x)
    return(max(2, data.table::uniqueN(x[!is.na(x)])))
  }
  range <- if (by_default && !all(is.na(x))) value_range(finite_or(x[!is.na(x)], 0))
  if (isTRUE(range$rate) && (range$low != 0 || range$high != 1)) {
    abort_data(
      "The outcome {.code {deparse1(term)}} has two values, so with {.arg controls} it needs a
       logistic model, but they are not 0 and 1.",
      "Write it as a comparison, such as {.code y == 2}; or give {.code family = \"gaussian\"}."
    )
  }
  2 * isTRUE(range$rate)
}

# For each column of the outcomes.
is_multinomial <- function(family, outcomes) {
  levels <- lengths(lapply(outcomes, `[[`, "columns"))
  rep(family$family == "binomial" & levels > 2, levels)
}

check_multinomial <- function(model, outcomes, groups) {
  terms <- max(lengths(lapply(outcomes, `[[`, "columns"))) * (length(model$names) + groups)
  apart <- "Give the levels that matter as logical outcomes, as in {.code cbind(y == \"a\", ...)}."
  if (model$link != "logit" || model$shares_slopes) {
    abort(
      "An outcome of several levels has a multinomial logit, which takes no probit link and no
       {.arg shared_slopes}.", apart
    )
  }
  check_limit("multinomial_terms", terms, "A multinomial model needs {big(terms)} terms", apart)
}

family_code <- function(family) {
  match(paste(family$family, family$link), paste(families$family, families$link))
}

# A fit's row of `families`, with its `code`. Rates with controls are Poisson's unless it says.
family_of <- function(fit) {
  by_default <- if (is.null(fit$exposure) || is.null(fit$controls)) "linear" else "Poisson"
  code <- if (is.null(fit$family)) match(by_default, families$label) else family_code(fit$family)
  c(families[code, ], code = code - 1L)
}

has_model <- function(fit) !is.null(fit$controls) || !is.null(fit$family)

family_name <- function(fit) family_of(fit)$written

# In words, such as "logistic".
family_label <- function(fit) {
  several <- fit$family[["multinomial"]] %||% FALSE
  linear <- fit$family[["linear"]] %||% FALSE
  labels <- unique(c(family_of(fit)$label, "linear", "multinomial")[1 + linear + 2 * several])
  paste0(paste(labels, collapse = " or "), if (length(labels) > 1) " (by the outcome's values)")
}

is_curved <- function(fit) family_of(fit)$link != "identity"

check_model_settings <- function(settings) {
  outcomes <- vapply(operands(settings$formula[[2]], "cbind"), deparse1, "", backtick = TRUE)
  both <- if (!is.null(settings$controls)) intersect(control_labels(settings$controls), outcomes)
  if (length(both) > 0) abort("{.code {both}} is both an outcome and in {.arg controls}.")
  for (name in names(Filter(length, settings[c("controls", "family", "exposure")]))) {
    check_memberships(settings, paste0("`", name, "`"))
  }
  family <- family_of(settings)
  if (all(!is.null(settings$exposure), !is.null(settings$family), family$link != "log")) {
    abort(
      "{.arg exposure} needs a {.arg family} with a log link, not a {family$label} model.",
      "Use {.val poisson} or {.code Gamma(\"log\")}, or put the time in {.arg controls}."
    )
  }
  if (is_curved(settings)) check_whole_rows(settings$estimator, paste("A", family$label, "model"))
  if (settings$shared_slopes && is.null(settings$controls)) {
    abort("{.arg shared_slopes} are those of {.arg controls}. Give some, or leave it out.")
  }
}

check_whole_rows <- function(estimator, needing) {
  if (can(estimator, "own adjustment")) {
    abort(
      "{needing} cannot be fitted with the {estimator$label} {.arg estimator}, whose memberships do
       not add up to one for each record: it takes only a linear model.",
      "Use {.code estimator = \"within\"}; or {.code family = \"gaussian\"}, with few levels."
    )
  }
}

# list(value, observed). A record without one gets 1, and no weight.
exposure_values <- function(settings, data) {
  exposure <- settings$exposure
  what <- paste("The `exposure`", describe(column_label(exposure)))
  value <- checked_values(exposure, data, "exposure")
  if (!is.numeric(value) && !inherits(value, "difftime")) {
    abort("{what} must be numeric, not {describe(value)}. Convert it.")
  }
  value <- as.double(value)
  observed <- if (anyNA(value)) observed_rows(is.na(value), what, settings$missing == "omit")
  if (!is.null(observed)) value[!observed] <- 1
  if (!(min(value) > 0 && max(value) < Inf)) {
    abort_data(
      "{what} is not a positive number in {first_row(!(value > 0 & value < Inf))}.",
      "Leave out records without any time, with {.arg subset}."
    )
  }
  list(value = value, observed = observed)
}

check_family_range <- function(outcome, family, used, what, needing) {
  if (outcome$low < family$low || outcome$high > family$high) {
    outside <- outcome$value < family$low | outcome$value > family$high
    outside <- Reduce(observed_in_both, list(outside, used, outcome$observed))
    if (any(outside)) {
      abort_data(
        "{what} must be {family$range} for {needing}, and is not in {first_row(outside)}.",
        "Recode it, or use another {.arg family}; {.val poisson} takes any amount from zero."
      )
    }
  }
}

# The outcomes, with the ranges of their means. `used` marks the rows that count, unless all do.
outcomes_in_family <- function(outcomes, settings, used) {
  exposed <- !is.null(settings$exposure)
  family <- if (exposed && !is_curved(settings)) families[4, ] else family_of(settings)
  needing <- if (is_curved(settings)) paste("a", family$label, "model") else "an `exposure`"
  checked <- function(outcome) {
    what <- paste("The outcome", describe(outcome$name))
    if (is.null(outcome$value) && (exposed || family$low > 0)) {
      abort("{what} must be a number for {needing}, not a factor or text. Convert it.")
    }
    check_family_range(outcome, family, used, what, needing)
    if (exposed) outcome[c("low", "high", "rate")] <- list(0, Inf, FALSE)
    outcome
  }
  own <- !(settings$family[["linear"]] %||% FALSE)
  replace(outcomes, own, lapply(outcomes[own], checked))
}

# A multinomial model's coefficients are against its first level, so that must occur.
without_unused_levels <- function(outcome, family) {
  if (any(is_multinomial(family, list(outcome)))) {
    found <- sort(unique(outcome$code))
    outcome[c("columns", "code")] <- list(outcome$columns[found], match(outcome$code, found))
  }
  outcome
}
