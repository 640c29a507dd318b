# The stacked estimating equations of a multinomial logit and the weighted means,
# summed over the rows of one unit.
stacked_equations <- function(data, groups) {
  x <- cbind(1, data$x)
  known <- outer(as.integer(data$race), seq_len(groups), `==`)
  function(theta) {
    odds <- exp(cbind(0, x %*% matrix(head(theta, -groups), 2)))
    p <- odds / rowSums(odds)
    c(
      crossprod(x, (data$w * data$training * (known - p))[, -1]),
      colSums(data$w * (1 - data$training) * p * outer(data$y, tail(theta, groups), `-`))
    )
  }
}

test_that("sandwich covariances match geex, with weights and clusters", {
  skip_if_not_installed("geex")
  for (clustered in c(FALSE, TRUE)) {
    training <- trained_sample(90, 1)
    records <- trained_sample(70, 2)
    if (!clustered) training <- droplevels(training[training$race != "w", ])
    cluster <- if (clustered) "cluster"
    model <- race_logit(race ~ x, training, "w", cluster)
    fit <- paper_fit(y ~ 1, records, model, weights = "w", cluster = cluster, method = "sandwich")

    both <- rbind(cbind(training, training = 1), cbind(records, training = 0))
    both$unit <- if (clustered) both$cluster + 100 * both$training else seq_len(nrow(both))
    groups <- length(model$groups)
    peer <- geex::m_estimate(
      stacked_equations, both, "unit", outer_args = list(groups = groups), compute_roots = FALSE,
      roots = c(t(coef(model)), coef(fit))
    )
    means <- 2 * (groups - 1) + seq_len(groups)
    expect_lt(max(abs(stacked_equations(both, groups)(peer@estimates))), 1e-8)
    expect_lt(max(abs(as.data.frame(fit)$std.error - sqrt(diag(peer@vcov))[means])), 1e-6)
    expect_equal(unname(vcov(fit)), peer@vcov[means, means], tolerance = 1e-6)
  }
})

test_that("stratified sandwich covariances match survey, across subgroups", {
  skip_if_not_installed("survey")
  records <- fixed_records(500)
  fit <- paper_fit(
    cbind(kind, y) ~ part, records, abc(), weights = "w", cluster = "cluster", strata = "stratum",
    method = "sandwich"
  )
  records <- transform(records, north = b * (part == "n"), south = c * (part == "s"))
  records <- transform(records, top = north * y, bottom = south * (kind == "y"))
  design <- survey::svydesign(~cluster, strata = ~stratum, weights = ~w, data = records)
  peer <- survey::svycontrast(
    survey::svytotal(~ top + north + bottom + south, design),
    list(quote(top / north), quote(bottom / south))
  )
  terms <- c("y:n:b", "kind=y:s:c")
  expect_equal(vcov(fit)[terms, terms], vcov(peer), tolerance = 1e-10, ignore_attr = TRUE)
})

test_that("a hand-worked sandwich has normal intervals and no replicates", {
  allow_warnings("few_records")
  records <- data.frame(y = c(0, 2, 3, 5), a = c(1, 1, 0, 0), b = c(0, 0, 1, 1))
  race <- race_fixed(c("a", "b"))
  fit <- silently(paper_fit(y ~ 1, records, race, method = "sandwich", interval = "normal"))
  gap <- as.data.frame(fit, what = "gaps")
  expect_equal(gap$std.error, sqrt(4 * 0.5^2))
  expect_equal(gap$conf.high, 3 + qnorm(0.975))
  expect_identical(nrow(replicates(fit)), 0L)
  expect_output(print(fit), "from the sandwich variance")
})

test_that("the sandwich and the bootstrap agree in a large sample", {
  model <- race_logit(a ~ z, paper_sample(1000, 1))
  records <- paper_sample(4000, 2)
  gap <- function(...) as.data.frame(paper_fit(y ~ 1, records, model, ...), what = "gaps")
  errors <- c("std.error", "std.error.single")
  sandwich <- gap(method = "sandwich")
  expect_equal(gap(replicates = 4000, seed = 1)[errors], sandwich[errors], tolerance = 0.05)
  expect_gt(sandwich$std.error, 2 * sandwich$std.error.single)
})

test_that("other race models are pointed to the bootstrap", {
  expect_told(
    quietly(paper_fit(y ~ 1, tiny_records(9), tiny_model(), method = "sandwich")), "argument"
  )
})
