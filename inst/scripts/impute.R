# Other packages' models on the copies from impute_race(), in simulated files and on real people.
# Writes vignettes/results/impute.csv and impute-real.csv; run it from the package's root.

library(dualbootstrap)
source(file.path("inst", "scripts", "known-population.R"))
source(file.path("inst", "scripts", "gap-studies.R"))
population <- small_areas(c("27", "28"), 1e6)
race <- race_bisg("surname", "geoid", areas = geo_table(population))
effect <- 0.4

# Black people's outcomes are higher by `effect`, and only a `kept` part of them are in the file.
draw_file <- function(kept, n = 20000) {
  people <- draw_people(population, 2 * n)
  people <- utils::head(people[people$group != 2 | stats::runif(2 * n) < kept, ], n)
  black <- people$group == 2
  x <- standardise(population$black / rowSums(population[groups]))[people$area] / 2 +
    black / 2 + stats::rnorm(n)
  index <- effect * black + 0.3 * x
  hospital <- 1 + (people$area + sample.int(5, n, TRUE)) %% 100
  time <- stats::rexp(n, exp(index))
  end <- stats::rexp(n)
  data.frame(
    people, x, hospital = factor(hospital), time = pmin(time, end), died = time < end,
    denied = stats::runif(n) < stats::plogis(index - 1),
    score = index + stats::rnorm(100)[hospital] + stats::rnorm(n),
    cost = index + stats::rlnorm(n)
  )
}

# Each has the fit's formula, the `variables`, and a function that gives coefficients and errors.
models <- list(
  Cox = list(died ~ 1, ~ x + Surv(time, died), function(d) {
    stats::coef(summary(survival::coxph(survival::Surv(time, died) ~ race + x, d)))[, c(1, 3)]
  }),
  logistic = list(denied ~ 1, ~x, function(d) {
    stats::coef(summary(stats::glm(denied ~ race + x, stats::binomial, d)))
  }),
  mixed = list(score ~ 1, ~ x + hospital, function(d) {
    control <- lme4::lmerControl(calc.derivs = FALSE)
    stats::coef(summary(lme4::lmer(score ~ race + x + (1 | hospital), d, control = control)))
  }),
  median = list(cost ~ 1, ~x, function(d) {
    stats::coef(summary(quantreg::rq(cost ~ race + x, data = d, method = "fn"), se = "ker"))
  })
)

# By Rubin's rules, from copies x (estimate, error).
pooled <- function(results, truth) {
  m <- nrow(results)
  between <- (1 + 1 / m) * stats::var(results[, 1])
  total <- mean(results[, 2]^2) + between
  margin <- stats::qt(0.975, (m - 1) * (total / between)^2) * sqrt(total)
  estimate <- mean(results[, 1])
  data.frame(
    truth, estimate, covered = abs(estimate - truth) <= margin,
    significant = abs(estimate) > margin, width = 2 * margin
  )
}

simulated <- function(kept) {
  people <- draw_file(kept)
  do.call(rbind, Map(names(models), models, f = function(method, model) {
    fit <- suppressWarnings(disparity(model[[1]], people, race, without_misfit(), replicates = 0))
    copies <- suppressWarnings(impute_race(fit, people, 5, model[[2]]))
    black <- function(d) suppressWarnings(model[[3]](droplevels(d)))["raceblack", 1:2]
    results <- t(vapply(copies, black, c(0, 0)))
    cbind(method, outcome = all.vars(model[[1]]), group = "black", pooled(results, effect))
  }))
}

# The fit's own excess, and the change in its gap from one cutoff to another.
own_results <- function() {
  fit <- suppressWarnings(
    disparity(cbind(x > 0, x > 0.3) ~ 1, draw_file(1), race, without_misfit(), replicates = 200)
  )
  change <- tidy(disparity_contrast(fit, "first", over = "outcome"))
  figures <- c("estimate", "conf.low", "conf.high")
  found <- rbind(tidy(fit, "excess")[1, figures], change[1, figures])
  data.frame(
    method = c("excess", "over outcomes"), outcome = "cutoffs", group = "black", truth = own_truth,
    estimate = found$estimate, covered = found$conf.low <= own_truth & own_truth <= found$conf.high,
    significant = found$conf.low * found$conf.high > 0, width = found$conf.high - found$conf.low
  )
}
own_truth <- withr::with_seed(1, with(draw_file(1, 2e6), {
  gap <- function(y) mean(y[group == 2]) - mean(y[group == 1])
  c(gap(x > 0) * mean(group == 2) * 20000, gap(x > 0.3) - gap(x > 0))
}))

people <- shared_data("real_people.csv.xz")
areas <- read_geo_table(file.path(Sys.getenv("DUALBOOTSTRAP_SHARED"), "data", "real_areas.csv.xz"))

# With no options: the pooled gaps of lm(), and the log loss of each person's recorded race.
real <- function(file, outcome) {
  records <- people[people$file == file & !is.na(people[[outcome]]), ]
  has_areas <- mean(is.na(records$area)) < 0.9
  model <- if (has_areas) race_bisg("surname", "area", areas = areas) else race_bisg("surname")
  fit <- disparity(stats::reformulate("1", outcome), records, model, replicates = 0)
  loss <- function(p) {
    own <- as.matrix(p[groups])[cbind(seq_len(nrow(p)), match(records$race, groups))]
    -mean(log(pmax(own, 1e-6)), na.rm = TRUE)
  }
  gaps <- function(group) {
    stats::coef(summary(stats::lm(records[[outcome]] ~ group, list(group = group))))
  }
  copies <- impute_race(fit, records, name = "drawn", seed = 1)
  copies <- lapply(copies, function(d) gaps(d$drawn))
  truth <- gaps(factor(records$race, groups))
  judged <- intersect(names(which(table(records$race) >= 150)), c("black", "hispanic", "api"))
  rows <- lapply(paste0("group", judged), function(term) {
    pooled(t(vapply(copies, function(x) x[term, 1:2], c(0, 0))), truth[term, 1])
  })
  cbind(
    file, outcome, group = judged, do.call(rbind, rows), sd = stats::sd(records[[outcome]]),
    bisg_loss = loss(predict(model, records)), loss = loss(predict(fit, records))
  )
}

outcomes <- setdiff(names(people), c("file", "surname", "first_name", "area", "race"))
present <- which(rowsum(1 * !is.na(people[outcomes]), people$file) > 500, arr.ind = TRUE)
found <- suppressWarnings(suppressMessages(Map(real, rownames(present), outcomes[present[, 2]])))
save <- function(x, name) {
  utils::write.csv(x, file.path("vignettes", "results", name), row.names = FALSE)
}
found <- do.call(rbind, found)
save(rapply(found, signif, "numeric", how = "replace", digits = 4), "impute-real.csv")
save(name = "impute.csv", rbind(
  study("as the areas are", 200, 1, function() simulated(1)),
  study("a third as many Black people", 200, 2, function() simulated(1 / 3)),
  study("the fit's own", 400, 3, own_results)
))
