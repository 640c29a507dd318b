# Saves one object of each kind that users store, with what each gives, for
# test-stored.R. Run it once for a release; never rewrite an old file.

library(dualbootstrap)
file <- sprintf("tests/testthat/stored/%s.rds", utils::packageVersion("dualbootstrap"))
stopifnot(!file.exists(file))
set.seed(1)
records <- data.frame(
  name = sample(c("ASH", "BIRCH"), 60, TRUE),
  geoid = sample(c("37001000100", "37001000200"), 60, TRUE),
  z = rnorm(60), a = rep(0:1, 30), y = rnorm(60), p = runif(60), n = 20
)
records$q <- 1 - records$p
records$said <- c("a", "b", NA)
counts <- cbind(a = c(80, 50), b = c(20, 30))
surnames <- name_table(data.frame(name = c("ASH", "BIRCH"), a = c(400, 100), b = c(100, 300)))
areas <- geo_table(
  data.frame(geoid = sort(unique(records$geoid)), counts), array(c(counts) + rnorm(32), c(2, 2, 8))
)
bisg <- race_bisg("name", "geoid", surnames = surnames, areas = areas)
logit <- race_logit(a ~ z, records)
learner <- race_learner(
  function(data) coef(lm(a ~ z, data)), function(model, newdata) plogis(model[[2]] * newdata$z),
  records
)
weights <- replicate_weights("n", replicate_factors(60, "sdr", 8))
checkpoint <- tempfile()
fit <- function(race, ...) disparity(y ~ 1, records, race, replicates = 10, seed = 1, ...)
fits <- list(
  fit(bisg, checkpoint = checkpoint), fit(bisg, "birdie"), fit(logit, weights = weights),
  fit(learner), fit(race_fixed(c("p", "q")), "ols"),
  fit(logit, estimator_function(function(data, p, weights) colSums(p * weights * data$y))),
  disparity(
    y ~ 1, records, bisg, "within", "rest", replicates = 10, seed = 1, controls = "z",
    combine = list(first = "a"), shares = c(a = 0.6, b = 0.4), subset = z < 1.5, missing = "omit"
  ),
  fit(bisg, estimator_known("said", "by race"))
)
records$part <- rep(c("n", "s"), each = 30)
records$w <- rep(c(1, 20), each = 30)
records$hit <- records$y > 0
records$year <- 2020 + records$p / 10
in_parts <- function(formula, ...) {
  disparity(formula, records, bisg, ..., weights = ~w, replicates = 10, seed = 1)
}
checkpoints <- c(birdie = tempfile(), known = tempfile(), within = tempfile())
fits_in_parts <- list(
  birdie = in_parts(cbind(y, hit) ~ part, "birdie", checkpoint = checkpoints[["birdie"]]),
  known = in_parts(y ~ part, estimator_known("said"), checkpoint = checkpoints[["known"]]),
  within = in_parts(y ~ part, estimator_within(~geoid), checkpoint = checkpoints[["within"]]),
  mixed = in_parts(hit ~ part, estimator_birdie("mixed", "geoid")),
  powers = in_parts(y ~ part, "within", controls = ~ year + I(year^2))
)
records$row <- rep(1:6, 10)
records$column <- rep(1:10, each = 6)
models <- list(
  logistic = in_parts(hit ~ 1, "within", controls = ~z, family = "binomial"),
  rates = in_parts(n ~ part, exposure = "p", frequency = ~ 1 + a),
  shared = in_parts(y ~ part, "within", controls = ~z, shared_slopes = TRUE),
  crossed = in_parts(y ~ 1, cluster = ~ row + column),
  standardized = disparity_standardize(in_parts(y ~ part), "part"),
  audit = disparity_audit(hit ~ 1, records, bisg, "a", "z", replicates = 10, seed = 1),
  warned = in_parts(y ~ 1, controls = ~ replace(z, 1, 0) + as.character(round(z, 1)))
)
# Large enough for a regression's one step. The records are not kept.
large <- data.frame(z = rnorm(51000), race = c("a", "b"))
large$hit <- runif(51000) < plogis(large$z)
stepped <- lapply(c(logical = hit ~ 1, text = ifelse(hit, "yes", "no") ~ 1), function(formula) {
  disparity(
    formula, large, race_fixed("race"), controls = ~z, family = "binomial", replicates = 10,
    seed = 1
  )
})
shares <- data.frame(name = c("ASH", "BIRCH"), a = c(0.4, 0.1), b = c(0.1, 0.3))
objects <- list(
  models = models, stepped = stepped, contrast = disparity_contrast(fits_in_parts$within, "first"),
  adjusted_contrast = disparity_contrast(models$shared, "first", "means"),
  sensitivity = disparity_sensitivity(models$logistic, records),
  name_shares = name_table(shares, totals = c(a = 1000, b = 1000)),
  fits_in_parts = fits_in_parts, checkpoints = lapply(checkpoints, readRDS),
  summary = summary(fits[[1]]), plan = plan_study(bisg, records, n = 1000, m = 100, sd = 1),
  records = records, surnames = surnames, areas = areas, weights = weights, fits = fits,
  sandwich = fit(logit, method = "sandwich"), area_model = proportion_model(p ~ z, records, "n"),
  sign_test = sign_test(y ~ z, records[1:50, ], records[51:60, ], replicates = 50, seed = 1),
  checkpoint = readRDS(checkpoint)
)
source("tests/testthat/helper-stored.R")
saveRDS(list(objects = objects, results = stored_results(objects)), file, compress = "xz")
