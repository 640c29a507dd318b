test_that("the CFPB's test output is reproduced", {
  published <- read.csv(shared_file("cfpb_test_output.csv"), colClasses = c(tract = "character"))
  areas <- read_geo_table(shared_file("cfpb_2010_adult_tracts.csv.xz"), other_race = "spread")
  published$name <- paste0("N", 1:100)
  shares <- setNames(published[paste0("name_", census_groups)], census_groups)
  surnames <- name_table(cbind(published["name"], shares, count = 1000))
  model <- race_bisg("name", "tract", surnames = surnames, areas = areas, name_totals = "areas")
  expect_lt(max(abs(probabilities(model, published) - published[census_groups])), 1e-6)
})

two_levels <- function() {
  zips <- geo_table(data.frame(zip = c("27701", "28280"), b = c(700, 100), a = c(100, 300)))
  list(tiny_areas(TRUE), zips)
}

test_that("each record takes its first listed surname and its first place that matches", {
  allow_warnings("unmatched")
  records <- data.frame(
    own = c("ASH", "OAK", NA, NA, "ASH-OAK", "BIRCH"),
    co = c("BIRCH", "CEDAR", "OAK", NA, "BIRCH", NA),
    geoid = c("370010001001", "370010001002", NA, "370030001001", "370010001009", NA),
    zip = c("27701", "27701", "28201", "28280", "00000", NA)
  )
  for (totals in c("names", "areas")) {
    model <- function(...) race_bisg(..., surnames = tiny_names(), name_totals = totals)
    both <- model(c("own", "co"), c("geoid", "zip"), areas = two_levels())
    found <- silently(predict(both, records))
    expect_identical(as.integer(found$name_column), c(1L, 2L, 2L, 1L, 1L, 1L))
    expect_identical(as.integer(found$geo_column), c(1L, 2L, 2L, 2L, 1L, 1L))
    expect_identical(
      as.character(found$geo_match), c("exact", "exact", "crosswalk", "exact", "tract", "missing")
    )
    records$name <- c("ASH", "CEDAR", "OAK", NA, "ASH", "BIRCH")
    for (j in 1:2) {
      one <- model("name", c("geoid", "zip")[j], areas = two_levels()[[j]])
      alone <- silently(predict(one, records))
      own <- as.integer(found$geo_column) == j
      expect_equal(found$a[own], alone$a[own])
    }
  }
  expect_equal(found$a[c(2, 4)], c(0, 0.75))
  expect_equal(found$a[1], 0.8 * 80 / 400 / (0.8 * 80 / 400 + 0.2 * 20 / 200))
  expect_told(model("own", c("geoid", "zip"), areas = tiny_areas()), "argument")
})

test_that("several tables and the areas' totals are redrawn alike on every path", {
  records <- transform(tiny_records(900), zip = c("27701", "28280"))
  records$geoid[1:400] <- NA
  model <- race_bisg("name", c("geoid", "zip"), surnames = tiny_names(), areas = two_levels(),
                     name_totals = "areas")
  general <- raw_replicates(y ~ 1, records, model, general = TRUE)
  for (lanes in .Call(C_available_lanes)) {
    withr::local_options(dualbootstrap.lanes = lanes)
    expect_equal(raw_replicates(y ~ 1, records, model), general, tolerance = 1e-4)
  }
  model$resample_names <- FALSE
  errors <- silently(predict(model, records, replicates = 20, seed = 1))$se_a
  expect_true(all(errors[1:400] == 0) && mean(errors[-(1:400)] > 0) > 0.7)
  fit <- silently(disparity(y ~ 1, records, model, "within", replicates = 20, seed = 1))
  expect_output(print(fit), "geoid or zip.*the\\s+table\\s+for\\s+geoid,\\s+from")
})

test_that("without a place, a record gets its surname's shares, or the whole table's prior", {
  records <- data.frame(name = c("ASH", "CEDAR", NA))
  model <- race_bisg("name", surnames = tiny_names())
  expect_equal(probabilities(model, records)[, 1], c(0.8, 0, 0.5))
  model <- race_bisg("name", surnames = tiny_names(), areas = tiny_areas())
  expect_equal(probabilities(model, records)[, 1], c(8 / 9, 0, 2 / 3))
  expect_silent(predict(race_bisg("name"), records[1:2, , drop = FALSE]))
})

test_that("a ZIP code without a ZCTA gets that of its surroundings, and padding is counted", {
  records <- data.frame(name = "Smith", zip = c("28201", "28280", "501", "02138", "2138-1234"))
  model <- race_bisg("name", "zip")
  expect_told(found <- predict(model, records), "matches")
  expect_identical(as.character(found$geo_match[1:3]), c("crosswalk", "exact", "crosswalk"))
  expect_identical(found$black[1], found$black[2])
  expect_told(predict(model, data.frame(name = "Smith", zip = c(2138, 27701))), "matches")
})

test_that("NaN and lost letters match no surname, and too many of NULL or nan are counted", {
  match <- function(name) {
    as.character(silently(predict(race_bisg("name"), data.frame(name)))$name_match)
  }
  expect_identical(match(c(NaN, NA)), c("missing", "missing"))
  lost <- c("Pe?a", "Pe\ufffda", "Pe\u00b1a", "Mu#oz", "Jos?", "?lvarez")
  expect_identical(match(lost), rep("unlisted", 6))
  expect_identical(match(c("O?Brien", "Smith*", "Pe?a-Smith")), c("exact", "exact", "parts"))
  names <- data.frame(name = c(rep("Smith", 500), rep("nan", 4), rep("NULL", 3)))
  expect_told(predict(race_bisg("name"), names), "matches")
  expect_silent(predict(race_bisg("name"), names[c(1:501, 505), , drop = FALSE]))
})
