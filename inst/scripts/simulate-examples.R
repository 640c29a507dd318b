# Builds the simulated examples: data/simulated_loans.rda and
# inst/extdata/simulated_B03002.csv.gz. Run it from the package's root.

library(dualbootstrap)
set.seed(2024)
groups <- c("white", "black", "hispanic", "api", "aian", "multiracial")

# A survey of 24 invented block groups: each sampled person stands for 25, and
# has successive-difference factors built from random signs.
lines <- c(white = 3, black = 4, aian = 5, asian = 6, pacific = 7, other = 8, two = 9, hisp = 12)
geoid <- sprintf("37%s99%02d00%d", rep(c("063", "183"), each = 12), rep(1:8, each = 3), 1:3)
survey_area <- function(id) {
  mix <- stats::rgamma(8, 8 * c(0.5, 0.24, 0.02, 0.06, 0.004, 0.006, 0.04, 0.13))
  sampled <- stats::rpois(8, 70 * mix / sum(mix))
  figures <- matrix(0, 21, 81)
  for (i in which(sampled > 0)) {
    signs <- function() matrix(sample(c(-1, 1), sampled[i] * 80, TRUE), sampled[i])
    figures[lines[i], ] <- round(25 * c(sampled[i], colSums(1 + 2^-1.5 * (signs() - signs()))))
  }
  figures[11, ] <- figures[9, ]
  figures[13, ] <- figures[12, ]
  figures[2, ] <- colSums(figures[3:9, ])
  figures[1, ] <- figures[2, ] + figures[12, ]
  se <- sqrt(4 / 80 * rowSums((figures[, -1] - figures[, 1])^2))
  se[figures[, 1] == 0] <- sqrt(4 * 16)
  moe <- round(1.645 * se)
  data.frame(
    TBLID = "B03002", GEOID = paste0("1500000US", id), NAME = "Simulated block group", ORDER = 1:21,
    TITLE = paste("Line", 1:21), ESTIMATE = figures[, 1], MOE = moe, CME = paste0("+/-", moe),
    SE = round(se), stats::setNames(as.data.frame(figures[, -1]), paste0("Var_Rep", 1:80))
  )
}
survey <- do.call(rbind, lapply(geoid, survey_area))
titles <- survey[1:2, ]
titles[-1] <- NA
titles$TITLE <- c("SIMULATED FIGURES IN THE LAYOUT OF TABLE B03002", "Universe: nobody")
replicate_file <- file.path("inst", "extdata", "simulated_B03002.csv.gz")
utils::write.csv(
  rbind(titles, survey), gzfile(replicate_file), quote = FALSE, na = "", row.names = FALSE
)

zctas <- as.data.frame(census_zctas())
zctas <- zctas[substr(zctas$geoid, 1, 2) %in% c("27", "28") & rowSums(zctas[groups]) > 0, ]
people <- as.matrix(zctas[groups])
share <- people / rowSums(people)
place <- 2.2 * share[, "black"] + 2 * share[, "hispanic"] + 1.5 * share[, "aian"] -
  3 * share[, "api"] + stats::rnorm(nrow(share), 0, 0.2)
means <- cbind(approved = stats::plogis(1.7 - place), rate = 6 + 0.5 * place)

n <- 5000
cell <- arrayInd(sample(length(people), n, TRUE, people), dim(people))
given_race <- function(table) {
  out <- character(n)
  for (k in seq_along(groups)) {
    out[cell[, 2] == k] <- sample(table[[1]], sum(cell[, 2] == k), TRUE, table[[groups[k]]])
  }
  out
}
surname <- given_race(as.data.frame(census_surnames()))
rare <- surname == "ALL OTHER NAMES"
surname[rare] <- replicate(sum(rare), paste(c("Q", sample(LETTERS, 7, TRUE)), collapse = ""))

simulated_loans <- data.frame(
  surname = paste0(substr(surname, 1, 1), tolower(substring(surname, 2))),
  zip = zctas$geoid[cell[, 1]],
  block_group = given_race(as.data.frame(read_geo_table(replicate_file))),
  product = factor(sample(c("purchase", "refinance"), n, TRUE, c(0.6, 0.4))),
  approved = stats::runif(n) < means[cell[, 1], "approved"],
  rate = round(stats::rnorm(n, means[cell[, 1], "rate"], 0.4), 2),
  race = factor(groups[cell[, 2]], groups)
)
attr(simulated_loans, "truth") <- data.frame(
  group = groups, crossprod(people, means) / colSums(people), row.names = NULL
)
save(simulated_loans, file = file.path("data", "simulated_loans.rda"), compress = "xz")
