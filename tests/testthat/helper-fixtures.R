# Real Census files are not part of the package; see the README.
shared_file <- function(name) {
  path <- file.path(Sys.getenv("DUALBOOTSTRAP_SHARED"), "data", name)
  testthat::skip_if_not(file.exists(path), "DUALBOOTSTRAP_SHARED does not point to the real files")
  path
}

example_file <- function() {
  system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap")
}

write_temp <- function(lines, env = parent.frame(), fileext = ".csv") {
  path <- withr::local_tempfile(fileext = fileext, .local_envir = env)
  if (is.raw(lines)) writeBin(lines, path) else writeLines(lines, path, useBytes = TRUE)
  path
}

# Each group totals 100, so a count is also P(name | group) in percent.
tiny_names <- function() {
  name_table(data.frame(
    name = c("ASH", "BIRCH", "CEDAR", "ALL OTHER NAMES"), a = c(40, 10, 0, 50),
    b = c(10, 30, 20, 40)
  ))
}

tiny_areas <- function(margins = FALSE) {
  x <- data.frame(
    geoid = c("370010001001", "370010001002", "370010002001", "370030001001", "450010001001"),
    a = c(80, 50, 30, 0, 240), b = c(20, 0, 100, 0, 80)
  )
  if (margins) x[c("moe_a", "moe_b")] <- list(c(30, 25, 40, 13, 60), c(25, 13, 35, 13, 40))
  geo_table(x)
}

tiny_model <- function(margins = FALSE, ...) {
  race_bisg("name", "geoid", surnames = tiny_names(), areas = tiny_areas(margins), ...)
}

tiny_records <- function(n, seed = 1) {
  withr::with_seed(seed, data.frame(
    name = sample(c("ASH", "BIRCH", "CEDAR", "ASH-CEDAR", "OAK", NA), n, TRUE),
    geoid = sample(tiny_areas()$geoid[-4], n, TRUE), y = stats::rnorm(n),
    kind = factor(sample(c("x", "y", "z"), n, TRUE)), part = sample(3, n, TRUE),
    w = stats::rexp(n), cluster = sample(40, n, TRUE)
  ))
}

loan_areas <- function() read_geo_table(example_file())

loan_model <- function(...) race_bisg("surname", "block_group", areas = loan_areas(), ...)

# The same areas as a full count, whose shares a regression takes as they are.
counted_loan_model <- function(...) {
  counts <- as.data.frame(loan_areas())[c("geoid", census_groups)]
  race_bisg("surname", "block_group", areas = geo_table(counts), ...)
}

# Records with three groups' probabilities in columns a, b and c.
fixed_records <- function(n, seed = 1) {
  withr::with_seed(seed, {
    p <- matrix(stats::rgamma(3 * n, c(1, 0.6, 0.4)), n, byrow = TRUE, dimnames = list(NULL, 1:3))
    p <- p / rowSums(p)
    cluster <- sample(30, n, TRUE)
    data.frame(
      a = p[, 1], b = p[, 2], c = p[, 3], y = stats::rnorm(n) + 2 * p[, 2] + sin(cluster),
      kind = factor(sample(c("x", "y", "z"), n, TRUE)), part = sample(c("n", "s"), n, TRUE),
      w = stats::runif(n, 0.5, 3), cluster = cluster, stratum = cluster %% 10
    )
  })
}

abc <- function() race_fixed(c("a", "b", "c"))

probabilities <- function(model, data) {
  unname(as.matrix(silently(predict(model, data))[model$groups]))
}

# Replicates of some `parts` straight from the engine, by the fused or the general path.
raw_replicates <- function(formula, data, race, ..., count = 21, general = FALSE, parts = "mean") {
  fit <- silently(paper_fit(formula, data, race, ..., replicates = 0))
  problem <- silently(full_sample_estimates(specification_of(fit), data, count))
  run <- run_replicates(problem, 7, 1L, count, 2L, general = general)
  wanted <- fit$statistics$part %in% parts
  run[1:2] <- lapply(run[1:2], function(x) x[, wanted, drop = FALSE])
  run
}

# A goodness-of-fit p-value for whole numbers, in bins that reach far into both
# tails.
count_fit <- function(x, cdf, quantile) {
  tail <- 20 / length(x)
  breaks <- sort(
    unique(quantile(c(tail, 10 * tail, seq(0.02, 0.98, 0.04), 1 - 10 * tail, 1 - tail)))
  )
  expected <- diff(c(0, cdf(breaks), 1))
  observed <- tabulate(findInterval(x, breaks, left.open = TRUE) + 1, length(expected))
  kept <- expected > 0
  suppressWarnings(stats::chisq.test(observed[kept], p = expected[kept])$p.value)
}

binomial_fit <- function(x, size, p) {
  count_fit(x, function(q) stats::pbinom(q, size, p), function(u) stats::qbinom(u, size, p))
}

# The level of each randomised check; the suite makes a few hundred.
alpha <- 1e-4

# The simulation of Section 4.2, with the race in column a.
paper_sample <- function(n, seed) {
  withr::with_seed(seed, {
    z <- stats::rnorm(n)
    data.frame(z = z, a = stats::rbinom(n, 1, stats::plogis(z)), y = stats::rnorm(n, 5 * z, 3))
  })
}

# Three groups, with a numeric and a factor proxy.
trained_sample <- function(n, seed) {
  withr::with_seed(seed, {
    x <- stats::rnorm(n)
    f <- factor(sample(c("p", "q", "r"), n, TRUE))
    odds <- cbind(1, exp(x - (f == "q")), exp(-0.5 - x * (f == "r")))
    cluster <- sample(24, n, TRUE)
    data.frame(
      x = x, f = f, y = 2 * x + stats::rnorm(n) + sin(cluster), w = stats::runif(n, 0.5, 2),
      race = factor(apply(odds, 1, function(p) sample(c("u", "v", "w"), 1, prob = p))),
      cluster = cluster, stratum = cluster %% 6, part = sample(2, n, TRUE)
    )
  })
}

# Records whose `race` follows their probabilities a, b and c, in 12 areas, with
# outcomes that race drives.
driven_records <- function(n, seed = 1) {
  records <- fixed_records(n, seed)
  withr::with_seed(seed + 1000, {
    u <- stats::runif(n)
    race <- 1 + (u > records$a) + (u > records$a + records$b)
    area <- sample(12, n, TRUE)
    transform(
      records, race = c("a", "b", "c")[race], area = area, x = stats::rnorm(n),
      hit = stats::runif(n) < c(0.7, 0.3, 0.5)[race],
      kind = factor(stats::rbinom(n, 2, c(0.2, 0.5, 0.7)[race] * (0.7 + area / 20))),
      y = stats::rnorm(n, c(10, 12, 9)[race])
    )
  })
}

point <- function(formula, data, estimator, race = abc(), ...) {
  disparity(formula, data, race, estimator, replicates = 0, ...)
}

skip_long_simulation <- function() {
  testthat::skip_if_not(nzchar(Sys.getenv("DUALBOOTSTRAP_SIMULATE")), "`make coverage` runs it")
  # Any may come by chance in so many samples.
  allow_warnings("warning", env = parent.frame())
}

local_workers <- function(env = parent.frame()) {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old), env)
}

nhanes <- function() {
  utils::read.csv(shared_file("nhanes_2009_2012.csv.xz"), na.strings = c("", "NA"))
}

# The weights of one replicate under the seed of raw_replicates().
resample <- function(n, replicate) {
  .Call(C_replicate_weights, list(n = n), list(seed = 7, replicate = replicate))
}

# The within estimator in plain R, with the columns of `place` held fixed.
within_by_hand <- function(y, p, place, w = rep(1, length(y))) {
  effect <- utils::tail(stats::lm.wfit(cbind(1, place, p[, -1]), y, w)$coefficients, ncol(p) - 1)
  effect <- unname(c(0, effect))
  effect + unname(colSums(w * p * c(y - p %*% effect)) / colSums(w * p))
}

# Adjusted means from any `means(v)` of each group, and the groups' probabilities.
adjusted_by_hand <- function(y, x, p, means, w = rep(1, length(y))) {
  v <- cbind(y, x)
  whole <- stats::cov.wt(v, w / sum(w), method = "ML")
  m <- apply(v, 2, means)
  apart <- sweep(m, 2, whole$center)
  within <- whole$cov - crossprod(apart * sqrt(colSums(w * p) / sum(w)))
  unname(c(m[, 1] - apart[, -1, drop = FALSE] %*% solve(within[-1, -1], within[-1, 1])))
}

# Two in three have their race in the column `said`.
partly_known <- function(n, seed = 1) {
  records <- driven_records(n, seed)
  records$said <- replace(records$race, seq_len(n) %% 3 == 0, NA)
  records
}

# One of each kind, for partly_known() records.
every_estimator <- function() {
  list(
    weighted = "weighted", threshold = "threshold", linear = "linear", ols = "ols",
    within = "within", birdie = "birdie", known = estimator_known("said", "at random"),
    by_race = estimator_known("said", "by race"),
    own = weighted_statistic(function(data, p, w) colSums(p * w * data$y) / colSums(p * w))
  )
}

seeded <- function(formula, data, estimator, ..., race = abc(), replicates = 16) {
  silently(disparity(formula, data, race, estimator, ..., replicates = replicates, seed = 1))
}

cautions_of <- function(fit) note_sentences(fit$notes, "caution")

# The same functions with the paper's estimator, whose results are easily worked out by hand.
with_weighted_default <- function(f) {
  formals(f)$estimator <- "weighted"
  f
}
paper_fit <- with_weighted_default(disparity)
weighted_statistic <- with_weighted_default(estimator_function)

# The within estimator as simulations have it, in which the race model is true.
true_within <- estimator_within(misfit = FALSE)
