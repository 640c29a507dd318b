scored <- function(n = 3000, seed = 1) {
  records <- partly_known(n, seed)
  withr::with_seed(seed, transform(records, score = round(x + hit, 1), chosen = x + hit > 0.7))
}

# Each metric of one column of memberships, by its definition.
metrics_by_hand <- function(records, member) {
  among <- function(x, kept) stats::weighted.mean(x[which(kept)], member[which(kept)])
  with(records, {
    both <- !is.na(hit + chosen)
    yes <- which(hit & !is.na(score))
    no <- which(!hit & !is.na(score))
    wins <- outer(score[yes], score[no], `>`) + outer(score[yes], score[no], `==`) / 2
    c(
      among(chosen, !is.na(chosen)), among(chosen, hit & both), among(chosen, !hit & both),
      among(hit, chosen & both), among(hit == chosen, both),
      c(member[yes] %*% wins %*% member[no]) / sum(member[yes]) / sum(member[no])
    )
  })
}

audit <- function(records, ..., formula = chosen ~ 1, race = abc(), replicates = 0,
                  estimator = "within") {
  quietly(
    disparity_audit(formula, records, race, "hit", "score", estimator, ..., replicates = replicates,
                    seed = 7)
  )
}

test_that("eight records give the metrics worked by hand", {
  records <- data.frame(
    race = rep(c("a", "b"), c(5, 3)), score = c(1, 2, 2, 3, 4, 1, 2, 3),
    hit = c("no", "No", "yes", "no", "yes", "yes", "no", "yes"), chosen = c(0, 0, 0, 1, 1, 0, 0, 1)
  )
  fit <- audit(records, race = race_fixed("race"))
  expect_identical(unique(tidy(fit)$outcome), audit_metrics$name)
  expect_equal(
    unname(coef(fit)), c(
      2 / 5, 1 / 3, 1 / 2, 1 / 2, 1 / 3, 0, 1 / 2, 1, 3 / 5, 2 / 3, 4.5 / 6, 1 / 2
    )
  )
  expect_equal(unname(coef(fit, "counts")), c(5, 3, 2, 2, 3, 1, 2, 1, 5, 3, 2, 1))
  expect_true(all(is.na(tidy(fit, min_count = 3)$estimate)))
})

test_that("labels that say yes and no come before their codes", {
  skip_if_not_installed("haven")
  records <- scored(300)
  coded <- records
  coded$chosen <- haven::labelled(1 - records$chosen, c(yes = 0, no = 1))
  coded$hit <- haven::labelled(2 - records$hit, c(Yes = 1, No = 2))
  expect_identical(coef(audit(coded)), coef(audit(records)))
})

test_that("each estimator's metrics are those of its memberships, made before any split", {
  records <- scored(1500)
  records[1:60, "hit"] <- NA
  records[50:90, "score"] <- NA
  records[85:99, "chosen"] <- NA
  for (estimator in c("weighted", "threshold", "ols", "within")) {
    options <- list(weights = "w", combine = list(d = c("b", "c")), shares = c(a = 0.4))
    own <- list(records, estimator = estimator, formula = chosen ~ part, missing = "omit")
    fit <- do.call(audit, c(own, options))
    members <- do.call(memberships, c(list(abc(), records, estimator, ~part), options))
    expected <- metrics_by_hand(records, records$w * members[, "d"] * (records$part == "s"))
    expect_equal(subset(tidy(fit), part == "s" & group == "d")$estimate, expected)
  }
  expect_output(print(fit), "1,485 for decision; 1,440 for truth; 1,459 for score")
  expect_told(audit(records), "data", "decision \"chosen\" is missing in row 85")
})

test_that("a replicate is the audit of its resample, against any reference", {
  records <- scored(1500)
  members <- function(w) quietly(memberships(abc(), records, "within", weights = w)) * w
  for (reference in c("rest", "all")) {
    fit <- audit(records, reference = reference, replicates = 2)
    drawn <- members(resample(1500, 2))
    base <- rowSums(drawn) - drawn[, "b"] * (reference == "rest")
    expected <- metrics_by_hand(records, drawn[, "b"]) - metrics_by_hand(records, base)
    expect_equal(unname(replicates(fit, "gaps")[2, seq(2, 18, 3)]), expected, tolerance = 1e-5)
  }
})

test_that("with race known, rates have Wilson's limits and the AUC has DeLong's error", {
  records <- scored(4000)
  records$chosen[records$race == "c" & !records$hit] <- FALSE
  fit <- audit(records, race = race_fixed("race"), replicates = 3000)
  wilson <- function(x) c(stats::prop.test(sum(x), length(x), correct = FALSE)$conf.int)
  limits <- confint(fit)
  own <- split(records, records$race)
  expect_equal(unname(limits["false_positive:c", ]), wilson(with(own$c, chosen[!hit])))
  expect_equal(unname(limits["precision:b", ]), wilson(with(own$b, hit[chosen])), tolerance = 0.01)
  wins <- with(own$b, (1 + sign(outer(score[hit], score[!hit], `-`))) / 2)
  delong <- sqrt(stats::var(rowMeans(wins)) / nrow(wins) + stats::var(colMeans(wins)) / ncol(wins))
  expect_equal(sqrt(vcov(fit)[["auc:b", "auc:b"]]), delong, tolerance = 0.05)
  expect_equal(diff(unname(limits["auc:b", ])), 3.92 * delong, tolerance = 0.05)
})

test_that("known races serve an audit when the truth decides who reports", {
  allow_warnings("mismatch")
  records <- scored(30000)
  reports <- withr::with_seed(
    2, stats::runif(30000) < ifelse(records$hit & records$chosen, 0.8, 0.2)
  )
  records$said <- ifelse(reports, records$race, NA)
  records[c("a", "b", "c")] <- records[c("b", "c", "a")]
  table <- tidy(silently(audit(records, estimator = estimator_known("said"), replicates = 40)))
  truth <- coef(audit(records, race = race_fixed("race")))
  expect_lt(max(abs(table$estimate - truth) / table$std.error), 3)
})

test_that("an audit is a fit: it is marked, updated, continued, standardised and compared", {
  records <- scored()
  floor <- 1
  fit <- disparity_audit(
    chosen ~ part, records, abc(), ~ hit, subset = area > floor, replicates = 32, seed = 7,
    estimator = "within"
  )
  ratios <- tidy(fit, "ratios")
  printed <- utils::capture.output(print(fit))
  expect_identical(sum(endsWith(printed, "under")), sum(ratios$conf.high < 0.8))
  expect_identical(
    sum(endsWith(printed, "straddles")), with(ratios, sum(conf.low < 0.8 & conf.high >= 0.8))
  )
  expect_gt(sum(ratios$conf.high < 0.8), 0)
  expect_equal(tidy(add_replicates(update(fit, replicates = 16), records, 16)), tidy(fit))
  weighted <- update(fit, estimator = "weighted")
  plain <- paper_fit(chosen ~ part, records, abc(), subset = area > 1, replicates = 0)
  expect_equal(unname(coef(weighted)[1:6]), unname(coef(plain)))
  expect_identical(nrow(tidy(disparity_standardize(fit, "part"), "ratios")), 10L)
  expect_identical(nrow(tidy(disparity_contrast(fit, "first"))), 10L)
  expect_identical(coef(update(fit, threads = 1), "gaps"), coef(fit, "gaps"))
})

test_that("an audit refuses what it cannot read", {
  records <- scored(200)
  run <- function(formula = chosen ~ 1, ...) {
    disparity_audit(formula, records, race_fixed(abc()$groups, "cluster"), ..., replicates = 0)
  }
  expect_told(run(truth = "kind"), "argument")
  expect_told(run(truth = ~ hit + 1), "argument")
  expect_told(run(part ~ 1), "argument")
  expect_told(run(score = "score"), "argument")
  expect_told(run(truth = "hit", score = "part"), "argument")
  expect_told(run(truth = records$hit), "argument")
  expect_told(run(cbind(chosen, chosen) ~ 1), "argument")
  expect_told(run(controls = ~x), "argument")
  expect_told(run(estimator = "birdie"), "argument")
  expect_told(run(method = "sandwich"), "argument")
})
