# Every fast way to make replicates, forced on small files, against the general job on the same
# resamples. So few records and replicates add noise of their own to the 2% that large files keep.

mixed_records <- function(n) {
  loans <- simulated_loans[sample(5000, n, TRUE), ]
  x <- rnorm(n) + (loans$race == "black") / 2
  hit <- runif(n) < plogis(x / 2 - 0.3)
  data.frame(
    loans[c("surname", "block_group", "race")], x, hit, kind = sample(c("p", "q", "r"), n, TRUE),
    text = ifelse(hit, "Approved", "Denied"), grade = cut(x + 2 * rnorm(n), c(-Inf, -1, 1, Inf)),
    count = rpois(n, exp(x / 3)), amount = rgamma(n, 3) * exp(x / 4), number = x + rnorm(n),
    time = runif(n, 0.5, 2), w = runif(n, 1, 3), part = sample(2, n, TRUE), n = sample(2, n, TRUE),
    dealer = sample(n / 8, n, TRUE), month = sample(n / 10, n, TRUE),
    told = replace(loans$race, runif(n) < plogis(x / 2 - 0.5), NA)
  )
}

one_of <- function(...) sample(list(...), 1)[[1]]

families_of <- list(
  hit = list(NULL, "binomial", binomial("probit"), "poisson"), number = list(NULL),
  text = list(NULL, "binomial", "poisson"), grade = list(NULL, "gaussian", "poisson"),
  count = list(NULL, "poisson"), amount = list(NULL, "poisson", Gamma("log"))
)

random_case <- function(records, races) {
  outcome <- sample(names(families_of), 1)
  family <- do.call(one_of, families_of[[outcome]])
  estimator <- one_of(
    "weighted", "within", "within", "threshold", "ols", estimator_known("told", "at random"),
    if (is.null(family) && outcome %in% c("count", "amount", "number")) "linear" else "within",
    if (is.null(family)) estimator_within("kind")
  ) %||% "weighted"
  records$second <- records[[outcome]][c(2:nrow(records), 1)]
  omits <- one_of(TRUE, FALSE)
  if (omits) records$second[records$x > 1] <- NA
  left <- one_of(outcome, paste0("cbind(", outcome, ", second)"), "second")
  design <- one_of(
    list(), list(), list(cluster = "dealer"), list(cluster = ~ dealer + month),
    list(strata = "kind"), list(frequency = "n")
  )
  c(design, list(
    formula = stats::as.formula(paste(left, "~", one_of("1", "part"))), data = records,
    race = do.call(one_of, races), estimator = estimator, family = family,
    controls = one_of(NULL, ~x, ~ x + kind), weights = one_of(NULL, "w"),
    exposure = if (outcome %in% c("count", "amount") && !identical(estimator, "linear")) {
      one_of(NULL, "time")
    },
    missing = if (omits) "omit" else "error", reference = one_of("white", "rest"),
    shares = one_of(NULL, NULL, c(white = 0.6)),
    combine = one_of(
      list(white = c("white", "api", "aian", "multiracial")),
      list(white = c("white", "aian", "multiracial"), other = c("api", "hispanic")),
      if (is.null(family)) NULL else list(other = c("black", "api", "aian", "multiracial"))
    )
  ))
}

test_that("each fast way gives the general job's errors, over random combinations of options", {
  withr::local_seed(1)
  records <- mixed_records(6000)
  races <- list(loan_model(), loan_model(resample_names = FALSE))
  parts <- c("mean", "rest", "raw", "count", "coefficient")
  fast <- character()
  for (number in seq_len(as.integer(Sys.getenv("DUALBOOTSTRAP_CASES", 40)))) {
    case <- random_case(records, races)
    run <- function(...) do.call(raw_replicates, c(case, list(count = 128, parts = parts, ...)))
    general <- run(general = TRUE)
    forced <- withr::with_options(list(dualbootstrap.large = 1), run())
    ours <- column_sds(cbind(forced$dual, forced$single))
    theirs <- column_sds(cbind(general$dual, general$single))
    varies <- which(theirs > 1e-4 * abs(colMeans(cbind(general$dual, general$single))))
    label <- paste(number, vapply(list(case[!names(case) %in% c("data", "race")]), deparse1, ""))
    expect_lt(max(abs(ours / theirs - 1)[varies]), 0.05, label = label)
    if (!identical(forced, general)) fast <- c(fast, all.vars(case$formula)[[1]])
  }
  expect_true(all(names(families_of) %in% fast))
})
