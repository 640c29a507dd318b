exactly <- list(epsilon = 1e-14, maxit = 100)

known <- function() race_fixed("race")

# Outcomes for every family, which race and the controls both drive.
modelled_records <- function(n, seed = 1) {
  records <- driven_records(n, seed)
  withr::with_seed(seed + 2000, within(records, {
    x <- x + 0.6 * (race == "b")
    eta <- -0.8 + 0.9 * x + 0.5 * (race == "b") - 0.3 * (part == "s")
    time <- stats::runif(n, 0.2, 2) * ifelse(race == "c", 0.5, 1)
    event <- stats::runif(n) < stats::plogis(eta)
    count <- stats::rpois(n, time * exp(eta / 2))
    cost <- stats::rgamma(n, 2, 2 / exp(eta / 2))
  }))
}

# Everyone's mean prediction as each group in turn.
margins_by_hand <- function(model, records, w = rep(1, nrow(records)), time = 1) {
  vapply(c(a = "a", b = "b", c = "c"), function(group) {
    predicted <- stats::predict(model, transform(records, race = group), type = "response")
    sum(w * predicted) / sum(w * time)
  }, 0)
}

# Newton's method on a row for each record and group, which glm() refuses for its negative weights.
expanded_by_hand <- function(y, x, members, family, w = 1, offset = 0) {
  groups <- ncol(members)
  design <- cbind(
    kronecker(diag(groups), matrix(1, length(y))), kronecker(matrix(1, groups), as.matrix(x))
  )
  beta <- c(rep(family$linkfun(mean(y)), groups), numeric(NCOL(x)))
  for (step in 1:60) {
    eta <- c(design %*% beta) + offset
    mean <- family$linkinv(eta)
    weight <- c(members * w) * family$mu.eta(eta) / family$variance(mean)
    information <- crossprod(design, design * weight * family$mu.eta(eta))
    beta <- beta + c(solve(information, crossprod(design, weight * (y - mean))))
  }
  c(beta[[1]], beta[2:groups] - beta[[1]], beta[-seq_len(groups)])
}

test_that("with race known, coefficients and margins are glm()'s in every family", {
  records <- modelled_records(900)
  cases <- list(
    event = stats::binomial(), event = stats::binomial("probit"), count = stats::poisson(),
    cost = stats::Gamma("log"), y = stats::gaussian(), event = stats::quasipoisson()
  )
  for (i in seq_along(cases)) {
    outcome <- as.name(names(cases)[[i]])
    fit <- silently(point(
      eval(bquote(.(outcome) ~ 1)), records, "weighted", known(), controls = ~ x * part + kind,
      family = cases[[i]], weights = "w"
    ))
    formula <- eval(bquote(.(outcome) ~ race + x * part + kind))
    model <- suppressWarnings(stats::glm(formula, cases[[i]], records, w, control = exactly))
    expected <- stats::setNames(coef(model), sub("^race", "", names(coef(model))))
    expect_equal(coef(fit, "coefficients"), expected, tolerance = 1e-6)
    expect_equal(coef(fit), margins_by_hand(model, records, records$w), tolerance = 1e-7)
  }
})

test_that("with race hidden, coefficients solve the score equations on the memberships", {
  records <- modelled_records(6000)
  records$said <- replace(records$race, seq_len(6000) %% 3 == 0, NA)
  estimators <- list("weighted", estimator_threshold(0.5), "ols", "within")
  for (estimator in estimators) {
    members <- quietly(memberships(abc(), records, estimator, weights = "w"))
    fit <- function(formula, ...) {
      silently(point(formula, records, estimator, controls = ~x, weights = "w", ...))
    }
    expect_equal(
      unname(coef(fit(event ~ 1, family = "binomial"), "coefficients")),
      expanded_by_hand(records$event, records$x, members, stats::binomial(), records$w)
    )
    expect_equal(
      unname(coef(fit(count ~ 1, exposure = "time"), "coefficients")),
      with(records, expanded_by_hand(count, x, members, stats::poisson(), w, log(time)))
    )
  }
  for (reporting in c("at random", "by race")) {
    fit <- seeded(
      event ~ 1, records, estimator_known("said", reporting), controls = ~ x + part,
      family = "binomial", replicates = 50
    )
    row <- tidy(fit, "coefficients")[2, ]
    expect_lt(abs(row$estimate - 0.5), 3 * row$std.error)
    expect_lt(row$std.error, 0.15)
    expect_identical(unique(summary(fit)$bias$estimator), c("weighted", "within"))
  }
})

test_that("a replicate is the model refitted to its resample", {
  records <- modelled_records(3000)
  parts <- c("mean", "coefficient", "explained")
  # Weights would also rescale the prior of the correction for sorting, which a replicate holds.
  model <- list(controls = ~ x + kind, family = "binomial", sorting = FALSE)
  arguments <- c(list(event ~ part, records, abc(), "within"), model)
  run <- do.call(raw_replicates, c(arguments, list(count = 2, parts = parts)))
  order <- order(records$part)
  weight <- replace(numeric(3000), order, resample(3000, 2))
  again <- silently(do.call(disparity, c(arguments, list(weights = weight, replicates = 0))))
  expect_equal(run$single[2, ], with(again$statistics, estimate[part %in% parts]), tolerance = 1e-5)
})

test_that("one step from the full fit leaves a large file's errors within 2%", {
  records <- modelled_records(50000)
  fit <- function(data) {
    seeded(event ~ 1, data, "within", controls = ~ x + kind, family = "binomial", replicates = 24)
  }
  stepped <- fit(records)
  problem <- fitted_problem(stepped, records)
  bundles <- summed_design(fitted_problem(stepped, records, 24))
  in_full <- t(vapply(1:24, function(r) {
    problem$records$weight <- .Call(
      C_replicate_weights, bundles, list(seed = 1, replicate = r)
    )
    point_estimate(problem)$estimate
  }, stepped$statistics$estimate))
  ratio <- column_sds(stepped$variance$replicates$single) / column_sds(in_full)
  shown <- stepped$statistics$part %in% c("mean", "coefficient")
  expect_lt(max(abs(ratio[shown] - 1)), 0.02)
})

test_that("coefficients and errors are svyglm()'s on real records", {
  skip_if_not_installed("survey")
  loans <- utils::read.csv(shared_file("boston_hmda.csv.xz"))
  loans <- transform(loans, race = afam, denied = deny == "yes")
  people <- transform(nhanes(), race = Race1, ill = Diabetes == "Yes")
  people <- people[stats::complete.cases(people[c("ill", "BMI", "Poverty")]), ]
  people$psu <- paste(people$SDMVSTRA, people$SDMVPSU)
  agree <- function(fit, formula, design, family, within = 0.05) {
    peer <- survey::svyglm(formula, design, family = family, control = list(epsilon = 1e-14))
    table <- tidy(fit, "coefficients")
    expect_equal(table$estimate, unname(coef(peer)), tolerance = 1e-6)
    expect_true(all(abs(table$std.error / survey::SE(peer) - 1) < within))
    expect_equal(unname(sqrt(diag(vcov(fit, "coefficients")))), table$std.error)
  }
  fit <- seeded(
    denied ~ 1, loans, "weighted", race = known(), family = "binomial",
    controls = ~ I(pirat) + I(lvrat) + I(chist) + phist, replicates = 10000
  )
  design <- survey::svydesign(~1, weights = ~1, data = loans)
  agree(fit, denied ~ race + pirat + lvrat + chist + phist, design, stats::quasibinomial())
  controls <- ~ I(Age) + Gender + I(BMI) + I(Poverty)
  formula <- stats::update(controls, ill ~ race + .)
  design <- survey::svydesign(~psu, strata = ~SDMVSTRA, weights = ~WTMEC2YR, data = people)
  fit <- seeded(
    ill ~ 1, people, "weighted", race = known(), controls = controls, family = "binomial",
    weights = "WTMEC2YR", cluster = "psu", strata = "SDMVSTRA", replicates = 4000
  )
  # Other Hispanic people live in few of the clusters, where no bootstrap is linear.
  agree(fit, formula, design, stats::quasibinomial(), c(0.05, 0.1, rep(0.05, 7)))
  jackknife <- survey::as.svrepdesign(design, "JKn")
  fit <- seeded(
    ill ~ 1, jackknife, "weighted", race = known(), controls = controls, family = poisson
  )
  agree(fit, formula, jackknife, stats::quasipoisson())
})

test_that("an odds ratio is the coefficient's, with its limits, unless it is marginal", {
  records <- modelled_records(2000)
  fit <- function(...) seeded(event ~ 1, records, "within", controls = ~x, replicates = 60, ...)
  logit <- fit(family = "binomial", reference = "b")
  ratios <- tidy(logit, "odds_ratios")
  table <- tidy(logit, "coefficients", exponentiate = TRUE)
  expect_identical(table$term, c("(Intercept)", "a", "c", "x"))
  expect_identical(table$control, c("(Intercept)", NA, NA, "x"))
  expect_identical(names(table), c(names(ratios), "control"))
  figures <- c("estimate", "conf.low", "conf.high", "p.value")
  expect_equal(table[2:3, figures], ratios[figures], ignore_attr = TRUE, tolerance = 1e-5)
  expect_equal(ratios$p.value, tidy(logit, "gaps")$p.value)
  expect_equal(log(replicates(logit, "odds_ratios")), replicates(logit, "coefficients")[, 2:3])
  expect_output(print(logit), "logistic regression.*Adjusted odds ratios to b")
  marginal <- list(fit(family = "binomial", reference = "all"), fit(family = binomial("probit")))
  for (other in marginal) {
    view <- comparison_view(other, "odds_ratios")
    expect_match(view$comparison$title(other), "marginal odds ratios")
    means <- lapply(view$inputs, function(at) other$statistics$estimate[at])
    expect_equal(log(view$estimate), stats::qlogis(means$own) - stats::qlogis(means$base))
  }
  expect_told(tidy(logit, "gaps", exponentiate = TRUE), "argument")
})

test_that("each group can be compared with everyone", {
  records <- modelled_records(1500)
  for (estimator in c("weighted", "within", "birdie")) {
    fit <- seeded(event ~ 1, records, estimator, reference = "all", weights = "w")
    everyone <- stats::weighted.mean(records$event, records$w)
    expect_equal(coef(fit, "gaps"), coef(fit) - everyone, tolerance = 1e-3)
  }
  expect_output(print(fit), "Gaps to everyone\n")
  both <- lapply(c("sandwich", "bootstrap"), function(method) {
    fit <- seeded(
      y ~ 1, records, "weighted", race = known(), reference = "all", controls = ~x,
      method = method, replicates = 2000
    )
    tidy(fit, "gaps")
  })
  expect_equal(both[[1]]$std.error, both[[2]]$std.error, tolerance = 0.05)
  expect_equal(
    with(both[[2]], conf.high - conf.low) / both[[2]]$std.error, rep(3.92, 3), tolerance = 0.03
  )
  expect_told(seeded(y ~ 1, records, every_estimator()$own, reference = "all"), "argument")
})

test_that("a rate is a group's events over its time, with Poisson's limits or wider", {
  records <- modelled_records(4000)
  members <- quietly(memberships(abc(), records, "within"))
  fit <- seeded(count ~ 1, records, "within", exposure = ~ time * 12, reference = "rest")
  events <- colSums(members * records$count)
  time <- colSums(members * records$time * 12)
  expect_equal(coef(fit), events / time)
  expect_equal(coef(fit, "totals"), events)
  expect_equal(coef(fit, "counts"), colSums(members))
  expect_equal(coef(fit, "ratios"), events / time / ((sum(events) - events) / (sum(time) - time)))
  expect_output(print(fit), "Rates per unit of time \\* 12")
  arguments <- list(cbind(count, event) ~ part, records, abc(), "within", exposure = "time")
  expect_equal(
    do.call(raw_replicates, arguments), do.call(raw_replicates, c(arguments, general = TRUE)),
    tolerance = 1e-5
  )
  limits <- function(y) {
    data <- data.frame(y, race = rep(c("a", "b"), c(1900, 100)), time = c(2, 4))
    confint(seeded(y ~ 1, data, "weighted", race = known(), exposure = "time", replicates = 400))
  }
  withr::local_seed(1)
  # The score limit of no events in a time of 300.
  for (others in list(stats::rpois(1900, c(0.2, 0.4)), numeric(1900))) {
    expect_equal(
      limits(c(others, numeric(100)))["b", ], c(0, 1.96^2 / 300), tolerance = 0.2,
      ignore_attr = TRUE
    )
  }
  bursts <- 5 * stats::rpois(1900, c(0.04, 0.08))
  expect_gt(limits(c(bursts, numeric(100)))["b", 2], 4 * 1.96^2 / 300)
})

test_that("the terms and the adjusted gap add up to the raw gap", {
  records <- modelled_records(3000)
  controls <- ~ splines::ns(x, 3) + kind + part
  for (family in list("gaussian", "binomial", "poisson")) {
    for (reference in c("a", "rest", "all")) {
      fit <- function(...) seeded(event ~ 1, records, "within", reference = reference, ...)
      adjusted <- fit(controls = controls, family = family)
      table <- as.data.frame(adjusted, "explained")
      terms <- c("splines::ns(x, 3)", "kind", "part", if (family != "gaussian") "(remainder)")
      expect_identical(table[[ncol(table)]], rep_len(terms, nrow(table)))
      explained <- c(tapply(table$estimate, table$group, sum))
      expect_equal(explained + coef(adjusted, "gaps"), coef(fit(), "gaps"))
      expect_true(all(table$conf.low < table$estimate & table$estimate < table$conf.high))
    }
  }
  withr::local_pdf(NULL)
  steps <- fit_picture(adjusted, "explained", FALSE, 0)$drawn
  expect_equal(steps$estimate[steps$label == "(remainder)"], unname(coef(adjusted, "gaps")))
  expect_identical(nrow(plot(adjusted, "coefficients")$data), 9L)
  expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(adjusted, "explained")), "ggplot_built")
})

test_that("a term explains its slope times the groups' distance, along the link's path", {
  records <- modelled_records(800)
  apart <- with(records, mean(x[race == "b"]) - mean(x[race == "a"]))
  explained <- function(family) {
    fit <- point(event ~ 1, records, "weighted", known(), controls = ~x, family = family)
    coef(fit, "explained")[["b:x"]]
  }
  expect_equal(explained("gaussian"), coef(stats::lm(event ~ race + x, records))[["x"]] * apart)
  beta <- coef(stats::glm(event ~ race + x, stats::binomial(), records, control = exactly))
  at_a <- with(records, beta[[1]] + beta[["x"]] * (x - mean(x) + mean(x[race == "a"])))
  way <- beta[["raceb"]] + beta[["x"]] * apart
  slope <- mean(stats::plogis(at_a + way) - stats::plogis(at_a)) / way
  expect_equal(explained("binomial"), slope * beta[["x"]] * apart)
})

test_that("nearly collinear controls keep their own coefficients", {
  records <- transform(modelled_records(1200), year = 2000 + area / 4)
  for (family in c("gaussian", "binomial")) {
    fit <- silently(point(
      event ~ part, records, "weighted", known(), controls = ~ year + I(year^2) + x, family = family
    ))
    south <- transform(records[records$part == "s", ], since = year - 2000)
    beta <- coef(
      stats::glm(event ~ race + since + I(since^2) + x, family, south, control = exactly)
    )
    expected <- c(beta[["since"]] - 4000 * beta[[5]], beta[[5]], beta[["x"]])
    found <- coef(fit, "coefficients")
    expect_equal(unname(found[c("s:year", "s:I(year^2)", "s:x")]), expected, tolerance = 1e-5)
    expect_equal(
      found[["s:(Intercept)"]], sum(beta[c(1, 4, 5)] * c(1, -2000, 4e6)), tolerance = 1e-5
    )
    distance <- with(south, mean(year[race == "b"]) - mean(year[race == "a"]))
    if (family == "gaussian") expect_equal(
      coef(fit, "explained")[["s:b:year"]], expected[[1]] * distance
    )
  }
})

test_that("a model works with subgroups, omissions, mergers and shares, and can be continued", {
  records <- transform(
    modelled_records(2500), x = replace(x, 1:40, NA), time = replace(time, 41:50, NA)
  )
  run <- function(formula, data, ...) {
    seeded(
      formula, data, "weighted", race = known(), controls = ~x, exposure = "time",
      combine = list(bc = c("b", "c")), ...
    )
  }
  fit <- run(cbind(count, event) ~ part, records, missing = "omit")
  alone <- run(event ~ 1, stats::na.omit(records[records$part == "s", ]))
  expect_equal(coef(fit, "coefficients")[10:12], coef(alone, "coefficients"), ignore_attr = TRUE)
  expect_identical(nobs(fit), 2450L)
  records <- modelled_records(2500)
  shares <- c(a = 0.4, b = 0.4, c = 0.2)
  fit <- function(replicates) {
    seeded(
      event ~ 1, records, "within", controls = ~x, family = "binomial", shares = shares,
      replicates = replicates
    )
  }
  members <- quietly(memberships(abc(), records, "within", shares = shares))
  expected <- expanded_by_hand(records$event, records$x, members, stats::binomial())
  expect_equal(unname(coef(fit(0), "coefficients")), expected)
  more <- silently(add_replicates(unserialize(serialize(fit(8), NULL)), records, 8))
  expect_identical(replicates(more, "explained"), replicates(fit(16), "explained"))
  expect_identical(coef(silently(update(more, data = records, seed = 2))), coef(more))
})

test_that("a group without a finite coefficient gets one warning, and moves no other", {
  records <- transform(modelled_records(1500), event = event & race != "c")
  warnings <- collect_warnings(paper_fit(
    event ~ 1, records, known(), controls = ~x, family = "binomial", replicates = 100, seed = 1
  ))
  expect_match(unlist(warnings$warnings), "no finite coefficient.*: c[.]")
  expect_length(warnings$warnings, 1)
  table <- tidy(warnings$value, "coefficients")
  others <- stats::glm(event ~ race + x, stats::binomial(), records, subset = race != "c")
  expect_equal(table$estimate, append(unname(coef(others)), -Inf, 2), tolerance = 1e-6)
  expect_true(table$conf.low[[3]] == -Inf && table$conf.high[[3]] < -2)
  expect_identical(coef(warnings$value)[["c"]], 0)
})

test_that("a group that names cannot identify moves the others by under a tenth of their error", {
  allow_warnings("infinite_group")
  race <- race_bisg("surname", "zip", resample_names = FALSE)
  unbounded <- vapply(1:4, function(seed) {
    loans <- withr::with_seed(
      seed, transform(simulated_loans, x = stats::rnorm(length(rate), race == "black"))
    )
    loans$y <- withr::with_seed(-seed, stats::runif(nrow(loans)) < stats::plogis(loans$x - 2.5))
    fit <- function(...) {
      tidy(
        seeded(y ~ 1, loans, "within", race = race, controls = ~x, family = "binomial", ...),
        "coefficients"
      )
    }
    six <- fit(replicates = 100)
    merged <- fit(replicates = 0, combine = list(other = c("api", "aian", "multiracial")))
    expect_lt(
      max(abs(six$estimate - merged$estimate[c(1:3, NA, NA, NA, 5)])[2:3] / six$std.error[2:3]), 0.1
    )
    is.infinite(six$conf.low[[6]]) || is.infinite(six$conf.high[[6]])
  }, NA)
  expect_true(any(unbounded))
})

test_that("a model that cannot be fitted is refused, with the term or the row", {
  records <- modelled_records(600)
  run <- function(formula = event ~ 1, controls = ~x, family = "binomial", estimator = "within",
                  ...) {
    quietly(point(formula, records, estimator, controls = controls, family = family, ...))
  }
  expect_told(run(controls = ~ x + I(event)), "model")
  expect_told(run(controls = ~ kind + I(abs(x) * event)), "model")
  expect_told(run(controls = ~ x + ifelse(event & area == 1, "z", part)), "separated")
  expect_told(run(count ~ 1, ~ x + I(count == 0 & area < 3), "poisson"), "separated")
  expect_told(run(event ~ part, ~ x + I(ifelse(part == "s", event, TRUE) & area < 4)), "separated")
  expect_told(run(controls = ~ ifelse(event & area == 1, "a", part)), "separated")
  expect_told(run(x > 0 ~ 1, ~ kind + x), "model")
  expect_told(coef(run(count ~ 1, family = NULL, exposure = "time"), "odds_ratios"), "argument")
  expect_told(run(event & race != "a" ~ 1, race = known()), "infinite_group")
  expect_told(run(count ~ 1), "data")
  expect_told(run(I(-cost) ~ 1, family = "poisson"), "data", "zero or more.*row 1")
  expect_told(run(count ~ 1, family = Gamma("log")), "data")
  expect_told(run(family = "Gamma"), "argument")
  expect_told(run(family = "logit"), "argument")
  expect_told(run(estimator = "linear"), "argument")
  expect_told(run(estimator = "birdie", controls = NULL), "argument")
  expect_told(run(estimator = "weighted", method = "sandwich"), "argument")
  expect_told(run(exposure = "time"), "argument")
  expect_told(
    run(count ~ 1, family = NULL, exposure = ~ replace(time, 9, 0)),
    "data", "positive number in row 9"
  )
  expect_told(run(count ~ 1, family = NULL, exposure = "part"), "argument")
  expect_told(run(count ~ 1, family = NULL, exposure = records$time), "argument")
  expect_told(run(kind ~ 1, family = NULL, exposure = "time"), "argument")
  expect_told(run(controls = ~ x + I(2 * x)), "model")
  expect_told(run(controls = ~ I(race == "b") + x, race = known()), "model")
  expect_told(coef(run(controls = NULL, family = NULL), "coefficients"), "argument")
  expect_told(coef(run(controls = NULL), "explained"), "argument")
  rare <- ~ x + I(seq_along(x) %in% c(which(event)[1], which(!event)[1:9]))
  expect_told(
    paper_fit(
      event ~ 1, records, known(), controls = rare, family = "binomial", replicates = 50, seed = 1
    ),
    "replicate_separated_outcome"
  )
})

test_that("a model of the wrong form bends, and a right one says nothing", {
  records <- transform(modelled_records(20000), x = x + 1.5 * (race == "b"))
  chance <- withr::with_seed(3, stats::runif(20000))
  records$blind <- chance < stats::plogis(2 * records$x - 5)
  records$bent <- chance < stats::plogis(0.4 * records$x^2 - 2)
  run <- function(formula, controls = ~x, ...) {
    suppressMessages(
      point(formula, records, "within", controls = controls, ...), "dualbootstrap_no_areas"
    )
  }
  expect_silent(run(blind ~ 1, ~ I(x), family = "gaussian"))
  expect_silent(run(blind ~ 1, ~ part + w))
  expect_silent(run(blind ~ 1, ~ x + w, family = "binomial"))
  expect_told(run(bent ~ 1, ~ w + x, family = "binomial"), "bends")
  expect_silent(run(bent ~ 1, ~ w + splines::ns(x, 4), family = "binomial"))
})
