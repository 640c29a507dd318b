# What a printout or a report cautions about a fit. Each caution says what to do.

# Most serious first: wrong numbers, then bias, and then imprecision.
fit_cautions <- function(fit) {
  unique(c(
    fit$faults, first_version_remark(fit), retired_remark(fit), blurring_remark(fit), fit$cautions,
    part_remark(unstandardized(fit)), trait_remark(fit), impossible_remark(fit),
    small_reference_remark(fit), weak_group_remark(fit)
  ))
}

# For results that are taken out of a fit, and so away from its printout.
warn_about_faults <- function(fit) for (fault in fit$faults) warn("{fault}")

print_cautions <- function(cautions) {
  if (length(cautions) > 0) {
    writeLines(c("", if (length(cautions) > 1) "Cautions, most serious first" else "Caution"))
    print_wrapped(paste("*", cautions))
  }
}

first_version_remark <- function(fit) {
  if (has_intervals(fit) && (is.null(fit$variance$basis) || isTRUE(fit$estimator$uncorrected))) {
    paste(
      "This fit is from version 0.1.0, whose intervals fail for rare outcomes, small groups and",
      "some uses of BIRDiE. Run disparity() again."
    )
  }
}

blurring_remark <- function(fit) {
  if (!is.null(fit$beside)) {
    paste0(
      "The weighted estimator understates gaps, often by half, when race or anything tied to it ",
      "affects the outcome beyond name and place",
      if (!is.null(fit$controls)) "; with controls it can also find a false one",
      ". The column `within` allows for that, where the records suffice. For its intervals use ",
      "estimator = \"within\"."
    )
  }
}

# The parts of the records that are taken for fair samples of their areas, unchecked.
part_remark <- function(fit) {
  parts <- if (!corrects_sorting(fit)) {
    omissions <- if (any(fit$omitted > 0)) "which records are omitted"
    c(setdiff(names(fit$subgroups), as.character(fit$estimator$given)), omissions)
  }
  remedies <- if (length(parts) > 0) "use the within estimator with sorting = TRUE"
  if (!is.null(fit$subset) && is.null(fit$shares) && !fit$checked) {
    parts <- c(parts, "the subset")
    remedies <- c(remedies, "make the subset a subgroup of all the records, or give its `shares`")
  }
  if (length(parts) > 0 && needs_calibration(fit)) {
    paste0(
      "These estimates are biased if race, beyond name and place, bears on ", toString(parts),
      ". To allow for that, ", paste(remedies, collapse = ", and "), "."
    )
  }
}

trait_remark <- function(fit) {
  if (length(fit$race$traits) > 0 && can(fit$estimator, "regression") && !is_within(fit)) {
    paste0(
      "These estimates are biased if ", toString(names(fit$race$traits)), " bears on the outcome ",
      "beyond race, unless it is in `cells`. The within estimator allows for that."
    )
  }
}

impossible_remark <- function(fit) {
  means <- comparison_view(fit, "means")
  margin <- 1e-9 * abs(means$estimate)
  outside <- which(means$estimate < means$low - margin | means$estimate > means$high + margin)
  if (length(outside) > 0) {
    paste0(
      "Chance has put these estimates outside their possible range, so go by their intervals: ",
      some_terms(means, outside), ". Merge small groups in `combine`."
    )
  }
}

# Recorded races come in sorted order, so the first, which is the default, can be the rarest.
small_reference_remark <- function(fit) {
  groups <- factor(fit$statistics$group[mean_rows(fit$statistics)], fit$groups)
  if (fit$reference != fit$groups[[1]] || length(fit$support$count) != length(groups)) {
    return(NULL)
  }
  members <- tapply(finite_or(fit$support$count, 0), groups, sum, default = 0)
  largest <- names(which.max(members))
  if (members[[1]] < members[[largest]] / 10) {
    paste0(
      "The reference, ", fit$reference, ", is under a tenth the size of ", largest,
      ", and every gap shares its error. Name a larger group in `reference`."
    )
  }
}

# For each mean.
is_weak <- function(fit) can(fit$estimator, "regression") & fit$support$weak %in% TRUE

weak_group_remark <- function(fit) {
  if (any(is_weak(fit))) {
    terms <- some_terms(comparison_view(fit, "means"), is_weak(fit))
    paste0(
      "Names barely identify these groups, so their estimates are rough: ", terms,
      ". Merge them with others in `combine`."
    )
  }
}

unidentified_remark <- function(unidentified) {
  if (any(unidentified)) {
    paste(
      "A group is not identified where its mean's interval spans every possible value. Merge it",
      "with others in `combine`."
    )
  }
}

# What the intervals allow for, and what they do not.
uncertainty_fields <- function(fit) {
  sampling <- c(
    paste("sampling of", fit$resampled), if (is.character(fit$shares)) "the estimated shares"
  )
  excluded <- c(fit$race$excluded, if (is.numeric(fit$shares)) "error in the shares")
  bias <- if (isTRUE(fit$race$known)) {
    "error in the recorded races"
  } else if (can(fit$estimator, "any race model")) {
    "bias if who reports race is not as assumed"
  } else {
    "bias of the race model or the estimator"
  }
  c(
    "Uncertainty included" = listed(c(sampling, fit$race$included)),
    "Not included" = listed(c(excluded, bias))
  )
}
