# The simulated records of the three worked analyses. None describes a real person. Each
# function writes a CSV file without race, and gives the records with it.

source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)

# North Carolinians with a `surname`, `zip`, `race`, and the Black share of their ZIP code.
carolinians <- function(n) {
  zctas <- as.data.frame(dualbootstrap::census_zctas())
  zctas <- zctas[substr(zctas$geoid, 1, 2) %in% 27:28, ]
  people <- draw_people(zctas, n)
  rare <- paste0("QZ", chartr("0123456789", "ABCDEFGHIJ", seq_len(n)))
  data.frame(
    surname = ifelse(people$surname == "ALL OTHER NAMES", rare, people$surname), zip = people$geoid,
    race = factor(groups[people$group], groups),
    place = (zctas$black / rowSums(zctas[groups]))[people$area]
  )
}

written <- function(records, file) {
  shown <- records[setdiff(names(records), c("race", "place"))]
  utils::write.csv(shown, file, row.names = FALSE, na = "")
  records
}

# Scores differ by race and place. At the same score and loan-to-value ratio, Black applicants'
# odds of approval are 0.7 times anyone else's in every year. Three of 40 dealers add 40 basis
# points to their markup.
simulate_applications <- function(file, n = 40000) {
  x <- carolinians(n)
  x$co_surname <- stats::ave(x$surname, x$race, FUN = sample)
  x$co_surname[stats::runif(n) < 0.6] <- NA
  x$surname[stats::runif(n) < 0.02] <- NA
  x$score <- round(stats::rnorm(n, c(730, 690, 705, 740, 700, 720)[x$race] - 30 * x$place, 40))
  x$ltv <- round(stats::runif(n, 60, 97))
  credit <- 1.5 + (x$score - 720) / 40 - (x$ltv - 80) / 25
  chance <- stats::plogis(credit + log(0.7) * (x$race == "black"))
  x$approved <- as.integer(stats::runif(n) < chance)
  x$year <- sample(2021:2024, n, TRUE)
  x$dealer <- sprintf("D%02d", sample(40, n, TRUE))
  overcharged <- x$race == "black" & x$dealer %in% c("D07", "D19", "D23")
  x$markup <- round(stats::rnorm(n, 110 - (x$score - 720) / 4 + 40 * overcharged, 45))
  written(x, file)
}

# Fewer Black and Hispanic people join than their areas have, so BISG is miscalibrated. Older
# members, and those who were screened, report their race more often. Only women are eligible for a
# mammogram. A member is `seen` for a check-up after `waited` months, or else leaves first.
simulate_members <- function(file, n = 40000) {
  x <- carolinians(n)
  x <- x[stats::runif(n) < c(1, 0.6, 0.6, 1, 1, 1)[x$race], ]
  older <- stats::runif(nrow(x)) < c(0.55, 0.45, 0.3, 0.4, 0.45, 0.35)[x$race]
  x$age <- ifelse(older, "60-74", "45-59")
  chance <- c(0.62, 0.55, 0.48, 0.56, 0.5, 0.6)[x$race] + 0.15 * older - 0.1 * x$place
  x$screened <- stats::runif(nrow(x)) < chance
  labels <- c(
    "White", "Black or African American", "Hispanic or Latino", "Asian",
    "American Indian or Alaska Native", "Two or more races"
  )
  reports <- stats::runif(nrow(x)) < stats::plogis(-0.9 + 0.7 * older + 0.8 * x$screened)
  x$reported_race <- ifelse(reports, labels[x$race], sample(c("", "Declined"), nrow(x), TRUE))
  leaves <- stats::runif(nrow(x)) < c(0.2, 0.4, 0.4, 0.2, 0.3, 0.3)[x$race]
  x$months <- ifelse(leaves, sample(11, nrow(x), TRUE), 12)
  visits <- x$months * c(0.03, 0.05, 0.035, 0.02, 0.05, 0.035)[x$race]
  x$visits <- stats::rnbinom(nrow(x), size = 0.8, mu = visits)
  x$sex <- sample(c("F", "M"), nrow(x), TRUE)
  x$contract <- sample(c("H1", "H2"), nrow(x), TRUE)
  x$mammogram <- ifelse(x$sex == "F", stats::runif(nrow(x)) < chance + 0.1, NA)
  wait <- stats::rexp(nrow(x), c(0.14, 0.1, 0.09, 0.13, 0.1, 0.12)[x$race])
  x$seen <- wait <= x$months
  x$waited <- ceiling(pmin(wait, x$months))
  written(x, file)
}

# A model scores claims, and flags them as fraud. It wrongly flags honest Black and Hispanic
# claimants more often, and anyone who lives among many Black people. Fraud is as common in every
# group.
simulate_claims <- function(file, n = 40000) {
  x <- carolinians(n)
  x$fraud <- stats::runif(n) < 0.08
  wrongly <- c(0.05, 0.09, 0.075, 0.05, 0.05, 0.05)[x$race] * (1 + 1.5 * x$place)
  x$score <- round(stats::rnorm(n, stats::qnorm(ifelse(x$fraud, 0.7, wrongly))), 2)
  x$flagged <- x$score > 0
  written(x, file)
}

# The README's town: Durham's ZIP codes cut into areas the size of block groups, a survey of one
# resident in 30, and `n` applicants. The lender approves 60% of Black applicants and 80% of others.
simulate_town <- function(n = 200000) {
  population <- small_areas("277")
  people <- draw_people(population, n)
  chance <- ifelse(groups[people$group] == "black", 0.6, 0.8)
  loans <- data.frame(
    surname = people$surname, area = people$geoid, approved = stats::runif(n) < chance
  )
  list(loans = loans, survey = survey_table(population))
}
