place_rows <- function(geoid, areas, name = NA) {
  model <- race_bisg("name", "geoid", surnames = tiny_names(), areas = areas)
  records <- list2DF(list(name = rep_len(name, length(geoid)), geoid = geoid))
  predict(model, records)
}

# With no name, the probability of group a is the share in the place matched.
expect_place <- function(geoid, areas, share, match = "exact", name = NA) {
  rows <- silently(place_rows(geoid, areas, name))
  testthat::expect_equal(rows$a, rep_len(share, length(geoid)))
  testthat::expect_identical(as.character(rows$geo_match), rep_len(match, length(geoid)))
}

areas_of <- function(geoid) geo_table(data.frame(geoid = geoid, a = seq_along(geoid), b = 9))

test_that("ZIP codes match however they are stored", {
  allow_warnings("unmatched")
  zctas <- areas_of(c("02138", "00601", "90000"))
  forms <- c(
    "2138", " 02138", "02138 ", "02138-1234", "2138-1234", "021381234", "21381234", "02138 1234",
    "2138.0", "'02138", "8600000US02138", "860Z200US02138", "ZCTA5 02138"
  )
  for (given in list(forms, factor(forms), 2138, 2138L, 21381234)) expect_place(given, zctas, 0.1)
  expect_place(c(601, 6011234), zctas, 2 / 11)
  expect_place(c("9e+04", "9E4"), zctas, 0.25)
  expect_place(c("02139", "0213x", "123456", "-2138"), zctas, 6 / 33, "table")
  expect_place(c(2138.5, Inf), zctas, 6 / 33, "table")
})

test_that("GEOIDs match with lost zeros, prefixes, exponents and extra digits", {
  allow_warnings("unmatched")
  areas <- areas_of(c("060371011101", "371190001001"))
  forms <- c(
    "60371011101", "1500000US060371011101", "15000US060371011101", "6.0371011101e+10",
    "060371011101004", "60371011101004", "1000000US060371011101004"
  )
  for (given in list(forms, 60371011101, 60371011101004)) expect_place(given, areas, 0.1)
  tracts <- areas_of(c("06037101110", "37119000100"))
  expect_place(c(6037101110, 60371011101, 60371011101004), tracts, 0.1)
  expect_place(c("06037101110", "6037"), areas, 0.1, c("tract", "county"))
  expect_place("3.71190E+11", areas, 2 / 11, "county")
})

test_that("integer64 and labelled codes match", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("haven")
  areas <- areas_of(c("060371011101", "371190001001"))
  codes <- bit64::as.integer64(c("60371011101", "371190001001004", NA))
  expect_place(codes, areas, c(0.1, 2 / 11, 1 / 7), c("exact", "exact", "missing"))
  expect_identical(geo_table(data.frame(geoid = codes[1], a = 1, b = 1))$geoid, "060371011101")
  labelled <- haven::labelled_spss(c(60371011101, -9), c(Refused = -9), na_values = -9)
  expect_place(labelled, areas, c(0.1, 1 / 7), c("exact", "missing"))
})

test_that("an unknown or empty area falls back one level at a time", {
  allow_warnings("unmatched")
  unlisted <- c("370010001009", "370010009001", "370050001001", "370030001001", "010010001001")
  expect_place(
    c(unlisted, "n/a", NA, ""),
    tiny_areas(), c(130 / 150, 160 / 280, 160 / 280, 160 / 280, rep(400 / 600, 4)),
    c("tract", "county", "state", "state", "table", "table", "missing", "missing")
  )
})

test_that("a name and an area that exclude each other fall back too", {
  expect_place("370010001002", tiny_areas(), 0, "tract", name = "CEDAR")
  expect_place("x", geo_table(data.frame(geoid = "x", a = 5, b = 0)), 0, "none", name = "CEDAR")
})

test_that("a fallback's uncertainty is drawn", {
  allow_warnings("unmatched")
  records <- data.frame(name = NA, geoid = rep(c("370010001009", "450010001001"), 5000), y = 0:1)
  areas <- as.data.frame(tiny_areas(TRUE))
  areas[5, c("moe_a", "moe_b")] <- 0
  model <- race_bisg("name", "geoid", NULL, tiny_names(), geo_table(areas))
  out <- as.data.frame(silently(paper_fit(y ~ 1, records, model, replicates = 2000, seed = 1)))
  withr::local_seed(1)
  a <- pmax(0, rnorm(1e5, 130, sqrt(30^2 + 25^2) / 1.645))
  b <- pmax(0, rnorm(1e5, 20, sqrt(25^2 + 13^2) / 1.645))
  expect_equal(out$std.error[2], sd(0.25 / (0.25 + b / (a + b))), tolerance = 0.06)
})

test_that("fallbacks are summarised in one message, or one warning if there are many", {
  geoid <- c(rep("370010001001", 60), "370010001009", NA)
  messages <- capture_messages(place_rows(geoid, tiny_areas(), c("ASH", "OAK")))
  expect_length(messages, 1)
  expect_match(messages, "Surnames: 31 unlisted.\nPlaces: 1 fell back to the tract, 1 missing")
  expect_length(
    capture_messages(warnings <- capture_warnings(place_rows(geoid[60:62], tiny_areas()))), 0
  )
  expect_length(warnings, 1)
})

test_that("many misses get a warning that names the likely cause", {
  expect_cause <- function(geoid, areas, cause) {
    expect_told(place_rows(geoid, areas, "ASH"), "unmatched", cause)
  }
  expect_cause("370010007001", tiny_areas(), "2010 against 2020 boundaries")
  expect_cause("37001000100", tiny_areas(), "wrong level")
  expect_cause("28205", tiny_areas(), "wrong level")
  expect_cause("370010001001", areas_of("28205"), "wrong level")
  expect_cause("510010001001", tiny_areas(), "another state")
  expect_cause("371190001001", tiny_areas(), "counties that the table does not cover")
  expect_cause("720010001001", tiny_areas(), "Puerto Rico")
  expect_cause("00601", areas_of("28205"), "Puerto Rico")
  expect_cause("00002", areas_of("28205"), "do not exist")
  expect_cause("3.7001E+11", tiny_areas(), "scientific notation")
  expect_cause("090010101011", areas_of("091900101011"), "planning regions")
  expect_cause("09190", areas_of(c("09001", "09003")), "planning regions")
})

test_that("Mecklenburg's 2010 block groups against its 2020 table name the boundaries", {
  old <- read_geo_table(shared_file("ACSDT5Y2019.B03002-Data.csv"))
  new <- read_geo_table(shared_file("ACSDT5Y2021.B03002-Data.csv"))
  for (pair in list(list(old, new), list(new, old))) {
    records <- data.frame(name = "Smith", geoid = pair[[1]]$geoid)
    expect_told(p <- predict(race_bisg("name", "geoid", areas = pair[[2]]), records), "unmatched")
    populated <- pair[[2]]$geoid[rowSums(pair[[2]]$counts) > 0]
    expect_identical(p$geo_match == "exact", records$geoid %in% populated)
  }
})
