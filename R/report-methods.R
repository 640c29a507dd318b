# What a report says of how its results were made.

estimator_account <- function(fit) {
  known <- c("Each group's mean is that of its own records.", "The recorded races are right.")
  if (isTRUE(fit$race$known)) known else squeezed(fit$estimator$account)
}

# Of the gaps in vignette("trust"), how many the 95% intervals held. tools/check-readme.R checks
# these.
real_record <- list(files = 9, gaps = 134, default = 128, weighted = 25)

reading_paragraphs <- function(fit) {
  imputed <- "Race is not recorded for all of these people, so it was estimated, from names, places
    or the like. That describes groups, and is no fact about any one person."
  intervals <- "Each %s%% interval is the range of values that fit the records. A result is
    statistically significant if its interval rules out that the groups are alike. A disparity does
    not by itself show its cause."
  squeezed(c(
    if (!isTRUE(fit$race$known)) imputed,
    if (has_intervals(fit)) c(sprintf(intervals, 100 * fit$level), allowance_paragraph(fit))
  ))
}

allowance_paragraph <- function(fit) {
  record <- "In %d public files of people whose race is known, race was hidden and then estimated in
    this way. The 95%% intervals held the true gap %d times in %d."
  held <- function(by) sprintf(record, real_record$files, real_record[[by]], real_record$gaps)
  if (allows_for_misfit(fit)) {
    paste(
      "The intervals allow for chance, for error in the tables that race is estimated from, and for
       how far such estimates usually miss.", held("default"), "That allowance was set on files that
       include these, so it may hold less often on others."
    )
  } else if (!isTRUE(fit$race$known) && inherits(fit$estimator, "estimator_weighted")) {
    paste("The weighted estimator's intervals do not allow for its bias.", held("weighted"))
  } else {
    paste0("The intervals allow for chance. They leave out ", uncertainty_fields(fit)[[2]], ".")
  }
}

assumption_sentences <- function(fit) {
  is_calibrated <- isTRUE(fit$race$known) || can(fit$estimator, "any race model")
  c(
    estimator_account(fit)[-1],
    if (!is_calibrated && !is.numeric(fit$shares) && is.null(fit$make_up)) {
      "The probabilities fit these records: with BISG, they are a fair sample of their areas."
    },
    if (is.numeric(fit$shares)) "The groups' shares that were given are exact.",
    if (!is.null(fit$controls)) {
      "The controls act as the model has them, and no legitimate factor is left out."
    }
  )
}

methods_paragraph <- function(fit) {
  how <- if (!isTRUE(fit$race$known)) fit$race$account %||% paste("by", fit$race$label)
  paste(collapse = " ", c(
    sprintf("Each record's race probabilities were estimated %s.", how),
    if (is.numeric(fit$shares) || !is.null(fit$make_up)) {
      origin <- if (is.numeric(fit$shares)) "known shares" else "shares that the names suggest"
      paste("They were raked to the groups'", origin, "(Deming and Stephan, 1940).")
    },
    sprintf("They were corrected for how race sorts people into %s.", fit$sorted),
    utils::head(estimator_account(fit), 1),
    if (!is_of_means(fit)) "The statistics count each record toward each group likewise.",
    if (!is.null(fit$controls)) {
      paste(
        "Adjusted means are the predictive margins of a", family_label(fit),
        "regression (Graubard and Korn, 1999)."
      )
    },
    if (!is.null(fit$standardized)) "The means were directly standardised.",
    if (has_intervals(fit)) interval_sentence(fit)
  ))
}

interval_sentence <- function(fit) {
  fields <- uncertainty_fields(fit)
  dual <- "follow the dual-bootstrap (Lu et al., 2024)"
  is_single <- isTRUE(fit$race$known) || can(fit$estimator, "held race model")
  origin <- variance_method(fit)$account %||% if (is_single) "are resampled" else dual
  paste0(
    "The intervals ", origin,
    if (fit$interval == "centered") ", with score limits, combined for a gap (Newcombe, 1998)",
    ". They include: ", fields[[1]], ". They leave out: ", fields[[2]], ".",
    if (length(fields) > 2) paste0(" O", substring(fields[[3]], 2), ".")
  )
}

references <- c(
  "Deming and Stephan, 1940" = "Deming, W. E. and Stephan, F. F. (1940). On a least squares
    adjustment of a sampled frequency table when the expected marginal totals are known. Annals of
    Mathematical Statistics 11, 427-444.",
  "Elliott et al., 2009" = "Elliott, M. N., Morrison, P. A., Fremont, A., McCaffrey, D. F., Pantoja,
    P. and Lurie, N. (2009). Using the Census Bureau's surname list to improve estimates of
    race/ethnicity and associated disparities. Health Services and Outcomes Research Methodology 9,
    69-83.",
  "Graubard and Korn, 1999" = "Graubard, B. I. and Korn, E. L. (1999). Predictive margins with
    survey data. Biometrics 55, 652-659.",
  "Kott and Chang, 2010" = "Kott, P. S. and Chang, T. (2010). Using calibration weighting to adjust
    for nonignorable unit nonresponse. Journal of the American Statistical Association 105,
    1265-1275.",
  "Lu et al., 2024" = "Lu, B., Wan, J., Ouyang, D., Goldin, J. and Ho, D. E. (2024). Quantifying the
    uncertainty of imputed demographic disparity estimates: the dual-bootstrap. NBER Working Paper
    32312.",
  "McCartan et al., 2025" = "McCartan, C., Fisher, R., Goldin, J., Ho, D. E. and Imai, K. (2025).
    Estimating racial disparities when race is not observed. Journal of the American Statistical
    Association, doi:10.1080/01621459.2025.2526695.",
  "Newcombe, 1998" = "Newcombe, R. G. (1998). Interval estimation for the difference between
    independent proportions. Statistics in Medicine 17, 873-890.",
  "Robins et al., 1994" = "Robins, J. M., Rotnitzky, A. and Zhao, L. P. (1994). Estimation of
    regression coefficients when some regressors are not always observed. Journal of the American
    Statistical Association 89, 846-866.",
  "Voicu, 2018" = "Voicu, I. (2018). Using first name information to improve race and ethnicity
    classification. Statistics and Public Policy 5, 1-13."
)

cited_in <- function(text) {
  is_cited <- vapply(names(references), function(key) any(grepl(key, text, fixed = TRUE)), NA)
  squeezed(unname(references[is_cited]))
}
