# The whole disparity() call against the birdie package, from the same BISG
# probabilities and with each one's default prior, for a four-level outcome. Cells are
# North Carolina's 100 counties.

if (has_peer("birdie")) {
  source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)
  set.seed(1)
  population <- read_population(shared_file("census_2010_nc_block_groups.csv.xz"))
  people <- draw_people(population, 1e6)
  people$county <- factor(substr(people$geoid, 1, 5))
  lean <- c(0.3, 0.8, 0.6, 0.5, 0.55, 0.5)[people$group] + stats::rnorm(100, 0, 0.04)[people$county]
  people$y <- factor(stats::rbinom(1e6, 3, lean))
  model <- race_bisg("surname", "geoid", areas = geo_table(population))
  columns <- paste0("pr_", groups)
  people[columns] <- suppressMessages(predict(model, people))[groups]
  race <- race_fixed(stats::setNames(columns, groups))
  few <- people[1:1e5, ]

  compare <- function(label, data, formula, estimator, replicates = 0, ...) {
    ours <- seconds(function() {
      disparity(y ~ 1, data, race, estimator, replicates = replicates, seed = 1)
    })
    theirs <- seconds(
      times = 1, function() suppressWarnings(birdie::birdie(data[columns], formula, data, ...))
    )
    report_ratio(label, theirs, ours)
  }
  compare("Pooled EM, 1,000,000 records", people, y ~ 1, estimator_birdie("pooled"))
  compare("Saturated EM, 1,000,000 records", people, y ~ county, estimator_birdie(cells = "county"))
  gibbs <- estimator_birdie(algorithm = "gibbs", draws = 400, warmup = 50)
  compare("Pooled Gibbs, 400 draws, 100,000 records", few, y ~ 1, gibbs, algorithm = "gibbs")
  compare(
    "Pooled bootstrap, 400 replicates, 100,000 records", few, y ~ 1, estimator_birdie("pooled"),
    400,
    algorithm = "em_boot"
  )
  mixed <- estimator_birdie("mixed", "county")
  compare(
    "Mixed model, 100,000 records", few, y ~ (1 | county), mixed, family = birdie::cat_mixed()
  )
}
