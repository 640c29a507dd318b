# Compares estimators of the bias that noise in the area table leaves in the
# weighted estimator, on half of North Carolina's counties and on two outcomes
# that the coverage study does not use. Writes inst/extdata/bias-methods.csv; run
# it from the package's root.

library(dualbootstrap)
source(system.file("scripts", "known-population.R", package = "dualbootstrap"))
population <- read_population("census_2010_nc_block_groups.csv.xz")
population <- population[as.integer(substr(population$geoid, 3, 5)) %% 4 == 1, ]
share <- prop.table(as.matrix(population[groups]), 1)
size <- function(group) standardise(log1p(population[[group]]))
set.seed(1)
effects <- cbind(
  first = 0.5 * standardise(share[, "hispanic"]) + 0.5 * size("api") +
    stats::rnorm(nrow(share), 0, 0.5),
  second = -0.5 * standardise(share[, "white"]) + 0.5 * size("aian") + 0.3 * size("multiracial")
)
surnames <- census_surnames()

one_repetition <- function() {
  table <- survey_table(population)
  people <- add_outcomes(draw_people(population, 50000), effects)
  likelihood <- prop.table(surnames$counts, 2)[match(people$surname, surnames$name), ]
  means <- function(counts, denominator = counts) {
    mass <- rowSums(likelihood * denominator[people$area, ]) + 1e-300
    p <- likelihood * counts[people$area, ] / mass
    c(crossprod(p, as.matrix(people[colnames(effects)])) / colSums(p))
  }
  sampled <- table$counts / survey_weight
  averaged <- function(draw) rowMeans(replicate(16, means(matrix(draw(), nrow(sampled)))))
  redrawn <- function(counts) {
    averaged(function() stats::rpois(length(counts), counts)) - means(counts)
  }
  thinned <- function(kept) averaged(function() stats::rbinom(length(sampled), sampled, kept))
  model <- table$nodes$resurvey
  modelled <- t(model$shape * model$scale)[seq_len(nrow(sampled)), ]
  race <- race_bisg("surname", "geoid", areas = table, resample_names = FALSE)
  fit <- disparity(cbind(first, second) ~ 1, people, race, replicates = 2, threads = 1)
  estimate <- means(sampled)
  cbind(
    error = coef(fit) - c(true_means(population, effects)),
    none = 0,
    redraw = redrawn(sampled),
    # A quadratic through the noise levels 1, 2 and 3, taken back to 0.
    extrapolate = estimate - (3 * estimate - 3 * thinned(1 / 2) + thinned(1 / 3)),
    fill = redrawn(ifelse(sampled == 0, modelled, sampled)),
    shrink = estimate - means(modelled),
    denominator = estimate - means(sampled, modelled),
    resurvey = summary(fit)$diagnostics$table.bias
  )
}

runs <- simplify2array(repeated(100, 4, one_repetition))
left <- c(runs[, rep(1, ncol(runs) - 1), ]) - runs[, -1, ]
results <- data.frame(
  expand.grid(group = groups, outcome = colnames(effects), method = colnames(left))[3:1],
  bias = signif(c(rowMeans(left, dims = 2)), 4),
  rmse = signif(c(sqrt(rowMeans(left^2, dims = 2))), 4)
)
utils::write.csv(results, file.path("inst", "extdata", "bias-methods.csv"), row.names = FALSE)
