# A population whose truth is known, and simulated surveys and records of it.
# A population is a data frame of `geoid` and a count for each group.

groups <- c("white", "black", "hispanic", "api", "aian", "multiracial")
survey_weight <- 30
zero_variance <- 52

# The embedded ZCTAs whose codes start with `prefix`, each cut into equal areas of about `size`
# people. A block group has about 1,400. The codes are the ZCTA's, a dash and a number.
small_areas <- function(prefix = "", size = 1400) {
  zctas <- as.data.frame(dualbootstrap::census_zctas())
  zctas <- zctas[grepl(paste0("^(", paste(prefix, collapse = "|"), ")"), zctas$geoid), ]
  zctas <- zctas[rowSums(zctas[groups]) > 200, ]
  pieces <- ceiling(rowSums(zctas[groups]) / size)
  row <- rep(seq_along(pieces), pieces)
  data.frame(
    geoid = paste0(zctas$geoid[row], "-", sequence(pieces)),
    round(zctas[row, groups] / pieces[row]), row.names = NULL
  )
}

# A survey of one in 30 households of `household` people of one group, with margins of error.
survey_margins <- function(population, household = 1) {
  people <- as.matrix(population[groups])
  weight <- survey_weight * household
  estimate <- weight * stats::rpois(length(people), people / weight)
  estimate <- array(estimate, dim(people), list(NULL, groups))
  moe <- 1.645 * sqrt(weight * estimate + zero_variance * (estimate == 0))
  colnames(moe) <- paste0("moe_", groups)
  counts <- data.frame(geoid = population$geoid, estimate, moe)
  dualbootstrap::geo_table(counts, source = "a simulated survey")
}

# Areas of over 200 people from a file of counts.
read_population <- function(file) {
  population <- as.data.frame(dualbootstrap::read_geo_table(file))
  population[rowSums(population[groups]) > 200, ]
}

# What `download` gives, or NULL if there is no network.
if_online <- function(download) tryCatch(download, dualbootstrap_error = function(e) NULL)

# Paley's Hadamard matrix of order 80.
hadamard_80 <- local({
  residue <- ifelse(outer(0:78, 0:78, `-`) %% 79 %in% ((1:78)^2 %% 79), 1, -1)
  rbind(1, cbind(1, matrix(residue, 79)))
})

# Samples one person in 30. Each gets two rows of the Hadamard matrix, and so the
# successive-difference factors 1 + 2^(-3/2) (h_a - h_b).
survey_table <- function(population) {
  people <- as.matrix(population[groups])
  sampled <- stats::rpois(length(people), people / survey_weight)
  cell <- rep(seq_along(sampled), sampled)
  a <- sample.int(80, length(cell), TRUE)
  b <- (a + sample.int(79, length(cell), TRUE) - 1) %% 80 + 1
  uses <- function(row) tabulate(cell + length(sampled) * (row - 1), 80 * length(sampled))
  deviation <- survey_weight * 2^-1.5 * matrix(uses(a) - uses(b), ncol = 80) %*% hadamard_80
  estimate <- matrix(survey_weight * sampled, nrow(people), dimnames = list(NULL, groups))
  variance <- ifelse(estimate == 0, zero_variance, 4 / 80 * rowSums(deviation^2))
  colnames(variance) <- paste0("moe_", groups)
  dualbootstrap::geo_table(
    data.frame(geoid = population$geoid, estimate, 1.645 * sqrt(variance)),
    replicates = array(c(estimate) + deviation, c(dim(people), 80)), source = "simulated survey"
  )
}

# n people with their `area` (a row of the population), `geoid`, `surname` and
# true `group`.
draw_people <- function(population, n, surnames = dualbootstrap::census_surnames()) {
  people <- as.matrix(population[groups])
  cell <- arrayInd(sample.int(length(people), n, TRUE, people), dim(people))
  name <- integer(n)
  for (k in seq_along(groups)) {
    own <- which(cell[, 2] == k)
    name[own] <- sample.int(length(surnames$name), length(own), TRUE, surnames$counts[, k])
  }
  data.frame(
    area = cell[, 1], geoid = population$geoid[cell[, 1]], surname = surnames$name[name],
    group = cell[, 2]
  )
}

standardise <- function(x) (x - mean(x)) / stats::sd(x)

# An effect of each area that is hard on a noisy table: it rises with the Black share
# and with the number of AIAN people, which a survey often puts at zero.
place_effects <- function(population) {
  0.5 * standardise(population$black / rowSums(population[groups])) +
    0.5 * standardise(log1p(population$aian)) + stats::rnorm(nrow(population), 0, 0.5)
}

add_outcomes <- function(people, effects) {
  cbind(people, effects[people$area, , drop = FALSE] + stats::rnorm(nrow(people) * ncol(effects)))
}

# lapply() over repetitions, each under its own seed, on two cores where possible.
repeated <- function(repetitions, seed, f) {
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  results <- parallel::mclapply(seq_len(repetitions), mc.cores = cores, function(i) {
    set.seed(1e5 * seed + i)
    suppressMessages(f())
  })
  failed <- Find(function(x) inherits(x, "try-error"), results)
  if (!is.null(failed)) stop(failed)
  results
}

# The estimator of that name. In a simulation the race model is true, and BIRDiE is the pooled one.
without_misfit <- function(name = "within") {
  switch(name, within = estimator_within(misfit = FALSE), birdie = estimator_birdie("pooled"), name)
}
