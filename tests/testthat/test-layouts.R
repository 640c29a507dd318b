as_frame <- function(cells) utils::read.csv(text = as_text(cells))

test_that("each Census layout gives the six groups, as a file, JSON, a workbook or a data frame", {
  for (cells in census_layouts()) {
    tables <- list(
      read_cells(cells), read_geo_table(write_temp(as_json(cells))), geo_table(as_frame(cells))
    )
    if (requireNamespace("readxl", quietly = TRUE)) {
      tables <- c(tables, list(read_geo_table(write_temp(workbook(cells)))))
    }
    expected <- list(geoid = two_tracts, counts = six_groups, moe = NULL)
    for (table in tables) expect_identical(table[names(expected)], expected)
  }
})

test_that("the real samples equal a plain reading", {
  allow_warnings("no_other_names")
  lines <- list(acs = c(3:9, 12), decennial = c(5:11, 2), profile = c(79:85, 73))
  samples <- list(
    "ACS_13_5YR_B03002_with_ann.csv" = c("acs", "HD01_VD%02d", "HD02_VD%02d"),
    "ACSDP5Y2022.DP05-Data.csv" = c("profile", "DP05_%04dE", "DP05_%04dM"),
    "DECENNIALDHC2020.P9-Data.csv" = c("decennial", "P9_%03dN"),
    "DECENNIALPL2010.P2_data_with_overlays.csv" = c("decennial", "P002%03d"),
    "DECENNIALPL2020.P2-Data.csv" = c("decennial", "P2_%03dN"),
    "DECENNIALPL2020.P4-Data.csv" = c("decennial", "P4_%03dN")
  )
  for (name in names(samples)) {
    file <- shared_file(file.path("layouts", name))
    plain <- read.csv(file, colClasses = "character")
    plain <- plain[grepl("US[0-9]{5}", plain[[1]]), ]
    plain <- plain[order(plain[[1]]), ]
    numbers <- lines[[samples[[name]][1]]]
    of <- function(format) unname(sapply(plain[sprintf(format, numbers)], as.numeric))
    table <- quietly(read_geo_table(file))
    x <- of(samples[[name]][2])
    expect_identical(table$geoid, sub(".*US", "", plain[[1]]))
    expect_identical(unname(table$counts), cbind(x[, c(1, 2, 8)], x[, 4] + x[, 5], x[, c(3, 7)]))
    margins <- if (length(samples[[name]]) == 3) of(samples[[name]][3])[, c(1, 2, 8, 3, 7)]
    expect_identical(unname(table$moe[, -4]), margins)
  }
  files <- c("layouts/Names2020_LastNames_RaceHispanic.csv", "Names2020_FirstNames_rebuilt.csv.xz")
  for (name in files) {
    plain <- read.csv(shared_file(name), skip = 2, na.strings = NULL)[c(6, 7, 11, 9, 8, 10)]
    expected <- unname(sapply(plain, function(x) as.numeric(gsub(",", "", x))))
    expect_identical(unname(silently(read_name_table(shared_file(name)))$counts), expected)
  }
  shares <- shared_file("layouts/surgeo_prob_race_given_first_name_harvard.csv")
  expect_told(read_name_table(shares), "table")
})

test_that("a table that only looks like the right one is refused", {
  layouts <- census_layouts()
  expect_told(read_cells(replace(layouts$p2, cbind(2:3, 2), "7")), "table")
  expect_told(read_cells(layouts$p2[, 1:7]), "table", "has no line 7, 8, 9, 10,? or 11 of P2")
  expect_told(read_cells(sub("P2_", "P1_", layouts$p2)), "table")
  expect_told(read_cells(cbind(layouts$p2, layouts$p11[, -1])), "table")
  expect_told(read_cells(layouts$dp05_bare[, c(1, 4, 10:16)]), "table")
  expect_identical(read_cells(layouts$dp05[, c(1, 4, 10:16)])$counts, six_groups)
  factfinder <- cbind(layouts$p2[, 1], layouts$b03002_api[, 1:12])
  factfinder[1, ] <- c("GEO.id", sprintf("HD01_VD%02d", 1:12))
  named <- function(name) {
    file <- file.path(withr::local_tempdir(), name)
    writeLines(as_text(factfinder), file)
    read_geo_table(file)
  }
  expect_identical(named("ACS_13_5YR_B03002_with_ann.csv")$counts, six_groups)
  expect_told(named("ACS_13_5YR_B02001_with_ann.csv"), "table")
  expect_told(named("table.csv"), "table")
  json <- as_json(layouts$p9_api)
  expect_told(read_geo_table(write_temp(substr(json, 1, nchar(json) - 1))), "file")
  expect_told(read_geo_table(write_temp("[{\"geoid\": 1, \"a\": 2}]")), "file")
})

test_that("the state that a download's tracts lie in is left out, and another is refused", {
  cells <- census_layouts()$p2
  with_state <- function(code) rbind(cells, c(paste0("0400000US", code), cells[2, -1]))
  expect_told(table <- read_cells(with_state("06")), "other_level")
  expect_identical(table$counts, six_groups)
  expect_identical(quietly(read_cells(with_state("06"), level = "state"))$geoid, "06")
  expect_told(read_cells(with_state("37")), "argument")
})

test_that("tidycensus output reads with named variables, any suffixes, and from the Census", {
  long <- data.frame(
    GEOID = two_tracts, NAME = "A tract", variable = rep(c("White", "total", "Somali"), each = 2),
    estimate = c(5, 6, 99, 99, 7, 8), moe = c(1, 2, 9, 9, 3, 0), summary_est = 99, summary_moe = 9
  )
  expected <- list(
    counts = cbind(white = 5:6, somali = 7:8), moe = cbind(white = 1:2, somali = c(3, 0))
  )
  file <- withr::local_tempfile()
  data.table::fwrite(long, file)
  expect_equal(read_geo_table(file)[c("counts", "moe")], expected)
  expect_identical(colnames(geo_table(long)$counts), c("white", "Somali"))
  expect_told(fixed <- geo_table(transform(long, moe = NA)), "no_margins")
  expect_identical(fixed$uncertainty, "none")
  for (suffix in list(c("E", "M"), c("_est", "_moe"), c("", "_moe"))) {
    wide <- data.frame(two_tracts, "A tract", 5:6, 1:2, 7:8, c(3, 0))
    names(wide) <- c("GEOID", "NAME", paste0(rep(c("white", "somali"), each = 2), suffix))
    expect_equal(geo_table(wide)[c("counts", "moe")], expected)
  }
  wide <- data.frame(GEOID = two_tracts, eight_lines, eight_lines + 1)[c(1, rbind(2:9, 10:17))]
  names(wide)[-1] <- sprintf("B03002_%03d%s", rep(c(3:9, 12), each = 2), c("_value", "_pm90"))
  expect_identical(geo_table(wide)$moe[, "black"], c(341, 1501))
  decennial <- data.frame(
    GEOID = two_tracts, variable = rep(sprintf("P2_%03dN", c(5:11, 2)), each = 2),
    value = c(eight_lines)
  )
  expect_identical(geo_table(decennial)$counts, six_groups)
  variables <- sprintf("B03002_%03d", c(3:9, 12))
  survey <- transform(decennial, variable = rep(variables, each = 2), moe = NA)
  expect_told(fixed <- geo_table(survey), "no_margins")
  expect_identical(fixed$uncertainty, "none")
  counties <- transform(survey, GEOID = c("06037", "06059"), moe = c(rep(9, 15), NA))
  data.table::fwrite(counties, file)
  expect_identical(read_geo_table(file)$moe[, "hispanic"], c(9, 0))
})

test_that("a column that looks like anything but a group is refused, and `groups` settles it", {
  own <- data.frame(geoid = 27001:27030, hmong = 31:60, somali = 90:61, rest = 500)
  expect_identical(colnames(geo_table(own)$counts), names(own)[-1])
  extras <- list(
    geo_id2 = 1, STATEFP = 37, AJWNE003 = 4, tot_pop = 900, somali_se = 2, pct_poor = 0.2,
    median_income = 5e4, everyone = rowSums(own[-1]), place = own$geoid, position = 1:30
  )
  for (name in names(extras)) {
    extra <- cbind(own, extras[name])
    expect_told(geo_table(extra), "table", paste0(name, ".* looks like .*\n.*groups = c\\(\"hmong"))
    expect_identical(geo_table(extra, groups = names(own)[-1])$counts, geo_table(own)$counts)
  }
  census <- data.frame(geoid = two_tracts, six_groups)
  expect_told(geo_table(cbind(census, renters = 5)), "table")
  expect_identical(ncol(geo_table(cbind(census, mena = 5))), 7L)
  expect_identical(ncol(geo_table(data.frame(geoid = "x", total_a = 1, total_b = 2))), 2L)
  ranked <- data.frame(name = "A", frequency_rank = 1, a = 1, b = 2)
  expect_told(name_table(ranked), "table")
  expect_told(geo_table(transform(own, rest = I(cbind(rest, rest)))), "data")
})

test_that("`groups` picks from a Census table, and `other_race` settles a plain one's `other`", {
  p2 <- census_layouts()$p2
  expect_identical(read_cells(p2, groups = c("black", "white"))$counts, six_groups[, 2:1])
  expect_identical(read_cells(p2, groups = c("white", "other"))$counts[, 2], c(20, 7))
  by_code <- read_cells(p2, groups = c("P2_002N", "P2_003N"))
  expect_identical(colnames(by_code$counts)[[1]], "p2_002n")
  expect_told(read_cells(p2, groups = c("white", "asian")), "table")
  plain <- data.frame(geoid = c(two_tracts, "06037101200"), rbind(six_groups, c(0, 0, 9, 0, 0, 0)))
  plain$other <- c(20, 7, 10)
  expect_identical(ncol(geo_table(plain)), 7L)
  for (choice in other_race_choices) {
    expected <- read_cells(p2, other_race = choice)$counts
    expect_identical(geo_table(plain, other_race = choice)$counts[1:2, ], expected)
  }
  replicates <- array(c(as.matrix(plain[-1])) * rep(1:2, each = 21), c(3, 7, 2))
  expect_told(spread <- geo_table(plain, replicates, other_race = "spread"), "few_replicates")
  expect_equal(spread$counts[, "black"], c(340 * 2571 / 2551, 1500 * 1615 / 1608, 2))
  expect_equal(spread$counts[, "hispanic"], plain$hispanic)
  expect_equal(spread$replicates[, , 2], 2 * unname(spread$counts))
  expect_told(geo_table(plain[1:7], other_race = "spread"), "idle_argument")
})

test_that("a name table of shares or percentages uses its counts, or says that it has none", {
  counts <- as.data.frame(tiny_names())
  total <- counts$a + counts$b
  for (whole in c(1, 100)) {
    shares <- data.frame(name = counts$name, whole * counts[-1] / total)
    expect_told(name_table(shares), "table")
    for (name in c("count", "n", "Frequency")) {
      expect_equal(name_table(replace(shares, name, list(total)))$counts, tiny_names()$counts)
    }
  }
  percents <- rbind(c(90, 6, NA, NA, 0, 0), 100 / 6)
  published <- data.frame(name = c("ASH", "ALL OTHER NAMES"), count = 200, percents)
  names(published)[-(1:2)] <- percent_columns
  expect_equal(unname(name_table(published)$counts[1, ]), c(180, 12, 4, 4, 0, 0))
  expect_identical(colnames(name_table(published, c("api", "white"))$counts), c("api", "white"))
})

test_that("the 2020 names are read from a workbook, and through the cache", {
  skip_if_not_installed("readxl")
  withr::local_options(dualbootstrap.cache = withr::local_tempdir())
  mirror <- withr::local_tempdir()
  folder <- file.path(mirror, "topics/genealogy/2020surnames")
  dir.create(folder, recursive = TRUE)
  for (kind in c("Last", "First")) {
    file <- file.path(folder, paste0("Names2020_", kind, "Names_RaceHispanic.xlsx"))
    writeBin(workbook(sub("LAST", toupper(kind), names_2020())), file)
  }
  surnames <- published_surnames(mirror, 2020)
  expect_identical(surnames$name, c("NA", "ALL OTHER NAMES"))
  expect_equal(unname(surnames$counts[1, ]), c(1, 2, 6, 4, 3, 5) * 1000)
  expect_identical(published_first_names(mirror)$counts, surnames$counts)
  unlink(folder, recursive = TRUE)
  expect_identical(published_surnames(mirror, 2020), surnames)
  expect_told(published_first_names(mirror, 2010), "argument")
})

test_that("the embedded surnames are the published ones, with no withheld cell at zero", {
  expect_equal(unname(census_surnames(2020)["smith", ]$counts[1, 1:2]), c(1611236, 535967))
  ronde <- predict(race_bisg("name", "zip"), data.frame(name = "Ronde", zip = "86053"))
  expect_gt(ronde$aian, 0.98)
  published <- read_name_table(shared_file("Names_2010Census.csv.xz"))$counts
  embedded <- census_surnames()$counts
  expect_false(any(embedded == 0 & published > 0))
  distance <- rowSums(abs(prop.table(embedded, 1) - prop.table(published, 1))) / 2
  expect_lt(weighted.mean(distance, rowSums(published)), 0.00025)
})

test_that("tables are cut and joined with their margins and replicates", {
  areas <- loan_areas()
  rows <- substr(areas$geoid, 1, 5) == "37183"
  part <- subset(areas, startsWith(geoid, "37183"))
  expect_identical(part, areas[rows, ])
  expect_identical(part, areas[rev(areas$geoid[rows]), ])
  expect_identical(part$replicates, areas$replicates[rows, , ])
  expect_identical(vcov(part, part$geoid[2]), vcov(areas, part$geoid[2]))
  expect_identical(rbind(part, areas[!rows, ]), areas)
  expect_identical(dim(head(areas, 1)), c(1L, 6L))
  expect_identical(tail(areas, 2)$moe, areas$moe[23:24, ])
  expect_identical(areas[, c("api", "white")]$replicates, areas$replicates[, c(4, 1), ])
  expect_identical(areas["level"], list(level = "block group"))
  expect_told(rbind(areas, part), "table")
  expect_told(rbind(part, geo_table(as.data.frame(areas[!rows, ]))), "table")
  expect_told(areas[99, ], "table", "no row 99")
  expect_told(subset(areas, white < 0), "table")
  names <- tiny_names()
  expect_identical(rbind(head(names, 1), names[-1, c("b", "a")]), names)
  model <- function(table) race_bisg("name", "geoid", surnames = table, areas = tiny_areas())
  records <- data.frame(name = c("ASH", "BIRCH"), geoid = "370010001001")
  cut <- names[1:2, c("b", "a")]
  expect_equal(probabilities(model(cut), records), probabilities(model(names), records))
  expect_told(model(replace(names, "whole", 9L)), "stored")
})

test_that("percentages of some groups are scaled by the people that they stand for", {
  names <- data.frame(name = c("ASH", "OAK"), count = c(1e4, 200), a = c(70.5, 5), b = c(23, 0.5))
  expect_equal(name_table(names)$counts, cbind(a = c(7050, 10), b = c(2300, 1)))
  names[c("a", "b")] <- list(c(70, 5), c(25, 93))
  expect_equal(name_table(names)$counts[, "a"], c(7000, 10))
  areas <- data.frame(geoid = two_tracts, total = c(1000, 50), a = c(0.2, 0.5), b = c(0.8, 0.5))
  expect_equal(geo_table(areas)$counts, cbind(a = c(200, 25), b = c(800, 25)))
  expect_told(geo_table(areas[-2]), "table_of_shares")
})

test_that("a column beside the Census's groups is refused, or else named", {
  areas <- data.frame(geoid = two_tracts, white = c(300, 10), black = c(200, 900))
  for (name in c("pop2020", "persons", "whitepct", "white_m", "cbsa", "nonwhite", "all")) {
    expect_told(geo_table(replace(areas, name, list(c(560, 950)))), "table", name)
  }
  expect_told(geo_table(cbind(areas, hmong = 5)), "extra_group")
  paired <- data.frame(geoid = two_tracts, a_e = 5, a_m = 1, b_e = 7, b_m = 2)
  expect_identical(colnames(geo_table(paired)$counts), c("a", "b"))
  first <- data.frame(name = c("Total", "ASH", "OAK"), a = c(500, 200, 300), b = c(10, 3, 7))
  expect_identical(silently(name_table(first))$name, c("ASH", "OAK"))
})

test_that("the API's other geographies are not taken for states or counties", {
  lines <- setNames(as.data.frame(eight_lines), sprintf("P2_%03dN", c(5:11, 2)))
  expect_told(geo_table(cbind(lines, state = c(17, 36), place = c(14000, 51000))), "table")
  zips <- cbind(lines, "zip code tabulation area" = c("10001", "10003"))
  expect_identical(geo_table(zips)$level, "zcta")
  expect_told(geo_table(zips, groups = c("white", "other"), other_race = "drop"), "argument")
  expect_told(geo_table(zips)[c(TRUE, FALSE, TRUE), ], "table")
})

test_that("the API's parts of ZCTAs add up, and a geography that is not known is refused", {
  reply <- function(headings, ...) {
    counts <- c(100, 10, 90, 88, 50, 30, 2, 4, 1, 1, 2)
    rows <- lapply(list(...), function(place) c(counts, place))
    rows <- c(list(c(sprintf("P2_%03dN", 1:11), headings)), rows)
    cells <- vapply(rows, function(row) paste0("[", toString(dQuote(row, FALSE)), "]"), "")
    read_geo_table(write_temp(paste0("[", toString(cells), "]"), fileext = ".json"))
  }
  part <- "zip code tabulation area (or part)"
  by_pieces <- reply(c("state", part), c("37", "27701"), c("37", "28675"), c("51", "28675"))
  by_id <- reply(
    c("GEO_ID", "state", part), c("871Z200US3727701", "37", "27701"),
    c("871Z200US3728675", "37", "28675"), c("871Z200US5128675", "51", "28675")
  )
  for (table in list(by_pieces, by_id)) {
    expect_identical(table$level, "zcta")
    expect_identical(table$geoid, c("27701", "28675"))
    expect_equal(table$counts[, "white"], c(50, 100))
  }
  for (heading in c("county (or part)", "urban area", "alaska native regional corporation")) {
    expect_told(reply(c("state", heading), c("37", "001"), c("02", "003")), "table")
  }
})
