test_that("planned standard errors are those of simulated studies", {
  skip_long_simulation()
  withr::local_seed(1)
  pilot <- fixed_records(20000)
  rate <- c(a = 0.1, b = 0.35, c = 0.2)
  runs <- replicate(700, {
    records <- pilot[sample.int(20000, 2000, TRUE), 1:3]
    u <- runif(2000)
    race <- c("a", "b", "c")[1 + (u > records$a) + (u > records$a + records$b)]
    records <- cbind(records, y = runif(2000) < rate[race], said = replace(race, -(1:500), NA))
    means <- function(estimator) coef(quietly(point(y ~ 1, records, estimator)))
    cbind(
      means("within"), tapply(records$y, records$said, mean),
      means(estimator_known("said", "at random")), means("weighted")
    )
  })
  plan <- function(...) quietly(plan_study(abc(), pilot, n = 2000, m = 500, rate = rate, ...))
  planned <- rbind(plan(estimator = true_within), plan(estimator = "weighted")[1:3, ])
  expect_lt(max(abs(planned$std.error / c(apply(runs, 1:2, sd)) - 1)), 0.1)
  gaps <- sweep(runs, 2:3, runs[1, , ])
  expect_lt(max(abs(planned$gap.std.error / c(apply(gaps, 1:2, sd)) - 1), na.rm = TRUE), 0.1)
})

test_that("a plan's figures follow from one another", {
  pilot <- fixed_records(2000)
  plan <- function(...) quietly(plan_study(abc(), pilot, sd = 2, reference = "b", ...))
  out <- plan(n = c(1e4, 1e5), m = c(100, 1e4), power = 0.9)
  expect_identical(nrow(out), 36L)
  known <- subset(out, design == "known" & group == "c" & m == 100 & n == 1e4)
  expect_equal(known$gap.std.error, 2 * sqrt(sum(1 / (100 * colMeans(pilot[2:3])))))
  # Each mean has Student's margin, for the records that its group expects.
  sizes <- 100 * colMeans(pilot[2:3])
  margin <- 2 * sqrt(sum(qt(0.975, sizes - 1)^2 / sizes))
  expect_equal(known$detectable.gap, margin + known$gap.std.error * qnorm(0.9), tolerance = 1e-6)
  everyone <- subset(out, n == m)
  expect_equal(everyone$std.error[everyone$design == "both"], everyone$std.error[4:6])
  for (estimator in list(true_within, "weighted")) {
    imputed <- plan(n = 1e5, estimator = estimator)[3, ]
    even <- plan(n = 1e5, m = imputed$break.even)[6, ]
    expect_equal(even$detectable.gap, imputed$detectable.gap, tolerance = 1e-4)
  }
  withr::local_pdf(NULL)
  expect_setequal(as.character(plot(out)$data$group), out$group[is.finite(out$detectable.gap)])
  expect_lte(max(nchar(capture.output(print(out)))), 80)
})

test_that("an area table stands for pilot records, and leaves R's generator alone", {
  withr::local_seed(1)
  before <- .Random.seed
  from_table <- plan_study(loan_areas(), rate = 0.2)
  expect_identical(.Random.seed, before)
  from_pilot <- quietly(plan_study(loan_model(), simulated_loans, rate = 0.2))
  large <- from_table$group %in% census_groups[1:3]
  expect_equal(from_table$std.error[large], from_pilot$std.error[large], tolerance = 0.1)
})

test_that("a plan's bad arguments are refused", {
  plan <- function(...) plan_study(abc(), fixed_records(500), estimator = "weighted", ...)
  expect_told(plan(), "argument")
  expect_told(plan(rate = 20), "argument")
  expect_told(plan(sd = c(1, 2, 3)), "argument")
  expect_told(plan(sd = 1, n = 10, m = 20), "argument")
  expect_told(plan_study(abc(), sd = 1), "argument")
  expect_told(plan_study(abc(), tiny_areas(), sd = 1), "argument")
  expect_told(plan_study(abc(), fixed_records(40), 99, 9, 0.5, NULL, "weighted"), "small_pilot")
})

test_that("a rate's detectable gap has its planned power, exactly, with race known", {
  pilot <- data.frame(race = rep(c("a", "b"), c(800, 200)))
  for (case in list(c(0.1, 1000), c(0.02, 5000), c(0.97, 3000))) {
    plan <- plan_study(race_fixed("race"), pilot, n = case[[2]], m = case[[2]], rate = case[[1]])
    gap <- plan$detectable.gap[plan$design == "known" & plan$group == "b"]
    rate <- min(case[[1]], 1 - case[[1]])
    sizes <- case[[2]] * c(0.8, 0.2)
    events <- expand.grid(a = 0:200, b = 0:100)
    wilson <- function(x, n, side) {
      (x + 1.92 + side * 1.96 * sqrt(x * (1 - x / n) + 0.96)) / (n + 3.84)
    }
    a <- events$a / sizes[[1]]
    b <- events$b / sizes[[2]]
    found <- b - a > sqrt(
      (b - wilson(events$b, sizes[[2]], -1))^2 + (wilson(events$a, sizes[[1]], 1) - a)^2
    )
    chance <- dbinom(events$a, sizes[[1]], rate) * dbinom(events$b, sizes[[2]], rate + gap)
    expect_equal(sum(chance * found), 0.8, tolerance = 0.025)
  }
})

test_that("a gap that blurred groups add to the variance is planned for", {
  skip_on_cran()
  withr::local_seed(1)
  a <- rbeta(3000, 2, 30)
  pilot <- data.frame(a = 1 - a, b = a)
  race <- race_fixed(c("a", "b"))
  plan <- quietly(plan_study(race, pilot, n = 3000, m = 100, sd = 1, estimator = true_within))
  gap <- plan$detectable.gap[plan$design == "imputed"][[2]]
  expect_gt(gap, 1)
  found <- replicate(1500, {
    y <- rnorm(3000, gap * (runif(3000) < a))
    centred <- a - mean(a)
    slope <- sum(centred * y) / sum(centred^2)
    residual <- y - mean(y) - slope * centred
    slope > 1.96 * sqrt(sum((centred * residual)^2)) / sum(centred^2)
  })
  expect_equal(mean(found), 0.8, tolerance = 0.04)
})

test_that("no gap is detectable that a rate cannot have", {
  race <- race_bisg("surname", "zip")
  plan <- hushed(plan_study(race, simulated_loans, n = c(200, 2000), m = 100, rate = 0.2))
  expect_true(any(is.infinite(plan$detectable.gap)))
  expect_lte(max(plan$detectable.gap[is.finite(plan$detectable.gap)]), 0.8)
})
