# Each group's mean, or its odds, over the reference group's.

compare_ratios <- function(...) {
  new_ratio(
    "Ratio", function(own, base) pmax(own, 0) / pmax(base, 0),
    slopes = function(own, base) list(1 / base, -own / base^2),
    defined = function(own, base) own >= 0 & base >= 0, needs = "means that are not negative"
  )
}

# A binomial model's margins have an odds ratio that is nearer to 1 than the records' own.
compare_odds_ratios <- function(fit) {
  if (!is.null(fit$exposure)) {
    abort("A rate per unit of {.arg exposure} has no odds.", "Use {.code what = \"ratios\"}.")
  }
  has_coefficients <- family_of(fit)$link == "logit" && "odds_scale" %in% fit$statistics$part &&
    is.null(fit$family[["multinomial"]])
  if (has_coefficients && !against_rest(fit)) {
    return(compare_conditional_odds())
  }
  new_ratio(
    if (is_curved(fit)) "Marginal odds ratio" else "Odds ratio",
    function(own, base) odds(own) / odds(base),
    slopes = function(own, base) list(1 / ((1 - own)^2 * odds(base)), -odds(own) / base^2),
    defined = function(own, base) pmin(own, base) >= 0 & pmax(own, base) <= 1,
    needs = "means from 0 to 1"
  )
}

odds <- function(rate) pmax(rate, 0) / pmax(1 - rate, 0)

# The exponential of a group's coefficient, as a power of its margin's odds ratio. In that form it
# has the margins' score limits, and their p-value.
compare_conditional_odds <- function() {
  value <- function(own, base, power) (odds(own) / odds(base))^power
  new_ratio(
    "Odds ratio", value,
    slopes = function(own, base, power) {
      of_logit <- function(rate) power / (rate * (1 - rate))
      slopes <- list(of_logit(own), -of_logit(base), log(value(own, base, 1)))
      lapply(slopes, `*`, value(own, base, power))
    },
    inputs = function(statistics, reference, groups) {
      inputs <- against_reference(statistics, reference, groups)
      logistic <- statistics$outcome[statistics$part == "odds_scale"]
      inputs <- lapply(inputs, `[`, statistics$outcome[inputs$own] %in% logistic)
      c(inputs, list(power = part_rows(statistics, "odds_scale", inputs$own)))
    }
  )
}

new_ratio <- function(noun, value, ..., inputs = against_reference) {
  new_comparison(
    inputs, value, to_reference(paste0(noun, "s")), to_reference(noun), ...,
    range = function(low, high) list(low = 0, high = Inf), scale = "log", null = 1,
    tested = compare_gaps()
  )
}
