# What a printout or a report cautions about a fit. Each caution says what to do.

# Bias comes first, since imprecision shows in the intervals.
check_assumptions <- function(fit, estimates) {
  warn_about_omissions(fit, estimates)
  warn_about_means(comparison_view(fit, "means"), estimator_warnings(estimates))
  caution_about_estimator(fit)
}

caution_about_estimator <- function(fit) {
  if (can(fit$estimator, "sandwich") && !isTRUE(fit$race$known)) {
    also <- if (is.null(fit$controls)) "" else "; with controls it can also find a false one"
    caution("understated",
      "The weighted estimator understates gaps, often by half, when race or anything tied to it
       affects the outcome beyond name and place{also}.",
      "The within estimator allows for that, given surnames."
    )
  }
  if (needs_calibration(fit)) caution_about_parts(fit)
  allows_for_traits <- is_within(fit) || isTRUE(fit$estimator$in_areas)
  if (length(fit$race$traits) > 0 && can(fit$estimator, "regression") && !allows_for_traits) {
    caution("traits",
      "These estimates are biased if {toString(names(fit$race$traits))} bears on the outcome beyond
       race, unless it is in `cells`.", "The within estimator allows for that."
    )
  }
}

# The parts of the records that are taken for fair samples of their areas, unchecked.
caution_about_parts <- function(fit) {
  parts <- if (!corrects_sorting(fit)) {
    omissions <- if (any(fit$omitted > 0)) "which records are omitted"
    c(setdiff(names(fit$subgroups), as.character(fit$estimator$given)), omissions)
  }
  remedies <- if (length(parts) > 0) "use the within estimator with sorting = TRUE"
  if (!is.null(fit$subset) && is.null(fit$shares) && is.null(fit$make_up)) {
    parts <- c(parts, "the subset")
    remedies <- c(remedies, "make the subset a subgroup of all the records, or set `shares`")
  }
  if (length(parts) > 0) {
    caution("selected_parts",
      "These estimates are biased if race, beyond name and place, bears on {toString(parts)}.",
      "To allow for that, {paste(remedies, collapse = ', and ')}."
    )
  }
}

caution_about_results <- function(means, fit) {
  margin <- 1e-9 * abs(means$estimate)
  outside <- means$estimate < means$low - margin | means$estimate > means$high + margin
  note_means(caution, "impossible", means, outside,
    "Chance has put these estimates outside their possible range, so go by their intervals",
    "Merge small groups in `combine`."
  )
  caution_about_reference(fit)
  note_means(caution, "weak_group", means, is_weak(fit),
    "Names barely identify these groups, so their estimates are rough",
    "Merge them with others in `combine`."
  )
}

# Recorded races come in sorted order, so the first, which is the default, can be the rarest.
caution_about_reference <- function(fit) {
  groups <- factor(fit$statistics$group[mean_rows(fit$statistics)], fit$groups)
  members <- tapply(finite_or(fit$support$count, 0), groups, sum, default = 0)
  largest <- names(which.max(members))
  if (fit$reference == fit$groups[[1]] && members[[1]] < members[[largest]] / 10) {
    caution("small_reference",
      "The reference, {fit$reference}, is under a tenth the size of {largest}, and every gap shares
       its error.", "Name a larger group in `reference`."
    )
  }
}

# For each mean.
is_weak <- function(fit) can(fit$estimator, "regression") & fit$support$weak %in% TRUE

caution_about_unidentified <- function(unidentified) {
  if (any(unidentified)) {
    caution("unidentified",
      "A group is not identified where its mean's interval spans every possible value.",
      "Merge it with others in `combine`."
    )
  }
}

# What the intervals allow for, and what they do not.
uncertainty_fields <- function(fit) {
  misfit <- allows_for_misfit(fit) && !is.null(fit$variance$shifts) && fit$interval != "percentile"
  included <- c(
    paste("sampling of", fit$resampled), if (!is.null(fit$make_up)) "the estimated shares",
    if (misfit) "how far such estimates miss on real people", redrawn_sources(fit)
  )
  is_held <- can(fit$estimator, "held race model")
  excluded <- c(
    if (is_held) "the race model's error, which the known races correct" else fit$race$excluded,
    if (is.numeric(fit$shares)) "error in the shares"
  )
  is_nameless <- inherits(fit$race, "race_fixed") && is.null(fit$race$surname)
  bias <- data.table::fcase(
    isTRUE(fit$race$known), "error in the recorded races",
    can(fit$estimator, "any race model"), "bias if who reports race is not as assumed",
    !misfit, "bias of the race model or the estimator",
    !is_nameless, "an unusual tie between names and the outcome",
    default = "any tie between names and the outcome (to allow for the usual one, give race_fixed()
      its `surname`)"
  )
  c(
    "Uncertainty included" = listed(included), "Not included" = listed(c(excluded, squeezed(bias))),
    "Its sources" = if (misfit) sources_sentence(fit)
  )
}

sources_sentence <- function(fit) {
  what <- if (offers(fit, "gaps")) "gaps" else "means"
  view <- comparison_view(fit, what, 1000)
  errors <- lapply(c("single", "dual"), standard_errors, view = view, variance = fit$variance)
  is_told <- !is_weak(fit)[view$inputs[[1]]]
  chance <- stats::median(((errors[[1]] / errors[[2]])^2)[is_told | !any(is_told)], na.rm = TRUE)
  lacks_first <- inherits(fit$race, "race_bisg") && is.null(fit$race$tables$first_name)
  if (!is.na(chance)) {
    paste0(
      "of the typical ", if (what == "gaps") "gap" else "estimate", "'s variance, ",
      percent(min(1, chance)), " is chance and ", percent(1 - min(1, chance)), " is imputation, ",
      "which more records do not shrink. Collecting some races would",
      if (lacks_first) ", and first names may"
    )
  }
}

# Probabilities that hold for all the records do not hold for the complete ones, if race bears on
# which those are. It does if a group loses records at another rate than its subgroup: by over 2% of
# those kept, and by over 3.5 standard errors.
warn_about_omissions <- function(fit, problem) {
  partial <- Filter(function(block) !is.null(block$observed), problem$blocks)
  if (length(partial) == 0 || !needs_calibration(fit) || corrects_sorting(fit)) {
    return(invisible())
  }
  everyone <- weighted_sums(problem$records, problem$source)
  mass <- matrix(everyone$mass, problem$records$groups)
  uneven <- Reduce(`|`, lapply(partial, function(block) {
    kept <- matrix(block$weighted$mass, nrow(mass))
    overall <- rep(colSums(kept) / colSums(mass), each = nrow(mass))
    se <- sqrt(pmax(0, overall * (1 - overall)) * c(everyone$squares)) / mass
    rowSums(abs(kept / mass - overall) > pmax(3.5 * se, 0.02 * overall), na.rm = TRUE) > 0
  }))
  if (any(uneven)) {
    warn("uneven_omission",
      "The share of records that are omitted differs by group ({problem$groups$own[uneven]}). If
       race bears on that, beyond name and place, the estimates are biased.",
      "The within estimator allows for that, unless {.code sorting = FALSE}."
    )
  }
}

needs_calibration <- function(fit) can(fit$estimator, "regression") && !isTRUE(fit$race$known)
