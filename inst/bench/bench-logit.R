# The paper's simulation with 5,000 training and 5,000 primary records: the whole
# call with 2 threads against boot::boot() around glm.fit(), per replicate. The
# peer makes only the dual replicate, from a warm start.

set.seed(1)
both <- data.frame(z = stats::rnorm(10000), training = rep(c(TRUE, FALSE), each = 5000))
both$a <- stats::rbinom(10000, 1, stats::plogis(both$z))
both$y <- stats::rnorm(10000, 5 * both$z, 3)
training <- both[both$training, ]
records <- both[!both$training, ]

start <- stats::coef(stats::glm(a ~ z, stats::binomial, training))
gap <- function(data, rows) {
  fitted <- rows[data$training[rows]]
  primary <- rows[!data$training[rows]]
  x <- cbind(1, data$z[fitted])
  beta <- stats::glm.fit(x, data$a[fitted], start = start, family = stats::binomial())$coefficients
  p <- stats::plogis(beta[[1]] + beta[[2]] * data$z[primary])
  stats::weighted.mean(data$y[primary], p) - stats::weighted.mean(data$y[primary], 1 - p)
}
theirs <- seconds(function() boot::boot(both, gap, 300, strata = both$training)) / 300
ours <- seconds(function() {
  race <- race_logit(a ~ z, training)
  disparity(y ~ 1, records, race, "weighted", replicates = 2000, seed = 1, threads = 2)
}) / 2000
report_ratio("Logistic refit, against boot() and glm.fit()", theirs, ours)
