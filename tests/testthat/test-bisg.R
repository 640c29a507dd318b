test_that("posteriors match a case worked by hand", {
  records <- data.frame(name = c("ASH", "BIRCH", "CEDAR"), geoid = "370010001001")
  # ASH: 0.4 * 0.8 against 0.1 * 0.2. BIRCH: 0.1 * 0.8 against 0.3 * 0.2.
  p <- expect_silent(predict(tiny_model(), records))
  expect_named(p, c("a", "b", "name_match", "geo_match"))
  expect_equal(p$a, c(32 / 34, 8 / 14, 0))
  expect_equal(p$a + p$b, rep(1, 3))
  expect_identical(nrow(predict(tiny_model(), records[0, ])), 0L)
})

test_that("posteriors from the real files equal a plain-R calculation", {
  source(system.file("bench", "baseline.R", package = "dualbootstrap"), local = TRUE)
  name_file <- shared_file("Names_2010Census.csv.xz")
  area_file <- shared_file("ACSDT5Y2021.B03002-Data.csv")
  surnames <- baseline_surnames(name_file)
  acs <- read.csv(area_file)[-1, ]
  line <- function(i) as.numeric(acs[[sprintf("B03002_%03dE", i)]])
  counts <- cbind(line(3), line(4), line(12), line(6) + line(7), line(5), line(9))
  withr::local_seed(1)
  s <- c(sample(nrow(surnames), 20000), match(c("NULL", "TRUE", "NAN"), rownames(surnames)))
  g <- sample(nrow(acs), length(s), TRUE)
  joint <- prop.table(surnames, 2)[s, ] * prop.table(counts, 1)[g, ]
  defined <- is.finite(rowSums(joint)) & rowSums(joint) > 0

  model <- race_bisg(
    "s", "g", surnames = read_name_table(name_file), areas = read_geo_table(area_file)
  )
  p <- probabilities(
    model, data.frame(s = rownames(surnames)[s], g = sub(".*US", "", acs$GEO_ID[g]))
  )
  expect_gt(mean(defined), 0.99)
  expect_lt(max(abs(p - prop.table(joint, 1))[defined, ]), 1e-12)
  expect_equal(rowSums(p), rep(1, length(s)))
})

test_that("a record's probabilities do not depend on the other records", {
  allow_warnings("unmatched")
  model <- race_bisg("surname", "zip")
  records <- simulated_loans[1:300, ]
  records$surname[1:4] <- c("Garcia-Lee", NA, "o'neil jr", "Zzyzx")
  records$zip[3:6] <- c("2138", NA, "99999", "28202-1234")
  all <- probabilities(model, records)
  for (rows in c(as.list(1:8), list(300:1, c(5, 5, 200)))) {
    expect_identical(probabilities(model, records[rows, ]), all[rows, , drop = FALSE])
  }
})

test_that("the embedded tables agree with the published files", {
  published <- read_name_table(shared_file("Names_2010Census.csv.xz"))
  embedded <- census_surnames()
  expect_identical(embedded$name, published$name)
  distance <- rowSums(abs(prop.table(embedded$counts, 1) - prop.table(published$counts, 1))) / 2
  expect_lt(weighted.mean(distance, rowSums(published$counts)), 0.002)

  zctas <- read_geo_table(shared_file("census_2020_zctas.csv.xz"))
  expect_identical(census_zctas()$geoid, zctas$geoid)
  expect_identical(census_zctas()$counts[, -6], zctas$counts[, -6])
  expect_true(all(census_zctas()$counts[, 6] >= zctas$counts[, 6]))
})

test_that("the embedded tables have their documented size and print their source", {
  expect_output(print(census_surnames()), "162,253 names.*Census Bureau.*2010")
  expect_output(print(census_zctas()), "33,774 ZCTAs.*2020.*treated as fixed")
  expect_identical(colnames(census_zctas()$counts), census_groups)
})

test_that("tables may order their groups differently, but must have the same ones", {
  swapped <- name_table(as.data.frame(tiny_names())[c("name", "b", "a")])
  records <- tiny_records(20)
  expect_equal(
    probabilities(race_bisg("name", "geoid", surnames = swapped, areas = tiny_areas()), records),
    probabilities(tiny_model(), records)
  )
  expect_told(race_bisg("name", "geoid", surnames = swapped), "argument")
})

test_that("bad models and columns are errors that name the argument", {
  expect_told(race_bisg(1, "zip"), "argument")
  expect_told(race_bisg("a", "b", areas = data.frame()), "argument")
  expect_told(race_bisg("a", "b", zero_counts = "none"), "argument")
  expect_told(race_bisg("a", "b", first_names = tiny_names()), "argument")
  expect_told(predict(tiny_model(), data.frame(name = "ASH")), "argument")
  expect_told(predict(tiny_model(), data.frame(name = 1, geoid = "1")), "argument")
})

test_that("a damaged model is an error and not a crash", {
  model <- tiny_model(TRUE)
  for (part in c("share", "sd", "parent")) {
    broken <- model
    broken$priors[[part]] <- broken$priors[[part]][-1]
    expect_error(silently(predict(broken, tiny_records(5))), "damaged")
  }
  model$format <- 99L
  expect_told(predict(model, tiny_records(5)), "argument")
})

test_that("race_fixed checks and rescales its columns", {
  records <- data.frame(p = c(0.5, 0.33), q = c(0.5, 0.66))
  expect_equal(
    predict(race_fixed(c(x = "p", y = "q")), records),
    data.frame(x = c(0.5, 1 / 3), y = c(0.5, 2 / 3))
  )
  model <- race_fixed(c("p", "q"))
  expect_told(predict(model, 100 * records), "data", "sums to 100 .* row 1")
  expect_told(predict(model, data.frame(p = c(1, NA), q = 0)), "data", "missing in row 2")
  expect_told(predict(model, data.frame(p = 1.5, q = -0.5)), "data", "negative in row 1")
  expect_told(race_fixed(character()), "argument")
})
