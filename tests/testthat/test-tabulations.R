test_that("each publisher's margins are kept, at any level", {
  for (cells in census_layouts_with_margins()) {
    table <- quietly(read_cells(cells))
    expect_identical(table[c("geoid", "counts")], list(geoid = two_tracts, counts = six_groups))
    expect_equal(table$moe[, "black"], six_groups[, "black"] + 1)
    wider <- quietly(read_cells(cells, moe_level = 0.95))
    expect_equal(wider$moe, table$moe * 1.645 / 1.959964, tolerance = 1e-6)
  }
  expect_told(read_cells(census_layouts()$p2, moe_level = 0.95), "idle_argument")
  expect_told(read_cells(census_layouts()$p2, moe_level = 95), "argument")
})

test_that("the real samples equal a plain reading", {
  acs <- c(3:9, 12)
  samples <- list(
    list("DEC_10_SF1_P5_with_ann.csv", "GEO.id", "D%03d", 3:10),
    list("socialexplorer_se_la_or.csv", "Geo_GEOID", "SE_A04001_%03d", 3:10),
    list("nhgis0015_ds248_2020_county.csv", "GEOID", "U7C%03d", c(5:11, 2)),
    list("nhgis0015_ds244_20195_county.csv", "GEOID", "ALUKE%03d", acs, moe = "ALUKM%03d"),
    list("mi_pl2020_t.csv", "GEOID", "P004%04d", c(5:11, 2), table = "P4"),
    list(
      "censusreporter_acs2015_5yr_B03002_14000US37001020300.csv", "geoid", "B03002%03d", acs,
      moe = "B03002%03d, Error"
    )
  )
  for (sample in samples) {
    file <- shared_file(file.path("layouts", sample[[1]]))
    plain <- utils::read.csv(file, colClasses = "character", check.names = FALSE)
    plain <- plain[grepl("US[0-9]{5}", plain[[sample[[2]]]]), ]
    plain <- plain[order(plain[[sample[[2]]]]), ]
    of <- function(format) unname(sapply(plain[sprintf(format, sample[[4]])], as.numeric))
    table <- quietly(read_geo_table(file, table = sample$table))
    x <- of(sample[[3]])
    expect_identical(table$geoid, sub(".*US", "", plain[[sample[[2]]]]))
    expect_identical(unname(table$counts), cbind(x[, c(1, 2, 8)], x[, 4] + x[, 5], x[, c(3, 7)]))
    margins <- if (!is.null(sample$moe)) of(sample$moe)[, c(1, 2, 8, 3, 7)]
    expect_identical(unname(table$moe[, -4]), margins)
  }
  citizens <- shared_file("layouts/CVAP_2015-2019_County.csv")
  expect_told(adults <- read_geo_table(citizens), "tabulation")
  expect_equal(unname(adults$counts[1, ]), c(86485, 32175, 6265, 2205 + 120, 855, 3050))
  expect_equal(read_geo_table(citizens, table = "cit")$moe[[1, "hispanic"]], 486)
  quarters <- shared_file("layouts/groupquarters_DECENNIALPL2020.P5-Data.csv")
  expect_told(read_geo_table(quarters), "table")
})

test_that("every real sample is read, or is refused with advice that works", {
  allow_warnings("no_other_names")
  folder <- dirname(shared_file("layouts/mi_pl2020_t.csv"))
  skip_if_not_installed("readxl")
  files <- list.files(folder, full.names = TRUE)
  for (file in files[!grepl("groupquarters", files)]) {
    read <- if (grepl("name|first", basename(file), TRUE)) read_name_table else read_geo_table
    table <- tryCatch(silently(read(file)), dualbootstrap_error = function(e) {
      advice <- conditionMessage(e)
      if (grepl("`totals`", advice)) {
        return(read(file, totals = colSums(census_surnames()$counts)))
      }
      read(file, table = sub("(?s).*table = \"(\\w+)\".*", "\\1", advice, perl = TRUE))
    })
    expect_true(all(c("white", "black", "hispanic", "api") %in% colnames(table$counts)))
  }
  workbook <- read_name_table(file.path(folder, "firstnames.xlsx"))
  expect_equal(workbook$counts, read_name_table(shared_file("firstnames_tzioumis.csv.xz"))$counts)
})

test_that("`table` chooses among several, which are found by their sums", {
  nhgis <- census_layouts()$nhgis_2010
  adults <- nhgis[, -1]
  adults[1, ] <- sub("H7Z", "H75", adults[1, ])
  adults[-1, ] <- as.numeric(adults[-1, ]) * 2
  other <- rbind(sprintf("H76%03d", 1:17), matrix(5, 2, 17))
  both <- cbind(nhgis, other, adults)
  expect_told(read_cells(both), "table")
  expect_identical(read_cells(both, table = "h75")$counts, 2 * six_groups)
  expect_told(read_cells(both, table = "H76"), "table")
  expect_told(read_cells(cbind(nhgis[, 1], other)), "table")
  expect_told(read_cells(census_layouts()$p5[, 1:11]), "table")
  expect_told(geo_table(as.data.frame(tiny_areas()), table = "P2"), "argument")
})

test_that("only stars and their code mean that a count is controlled", {
  cells <- census_layouts_with_margins()$census_reporter
  column <- match("B03002004 Error", cells[1, ])
  margin <- function(mark) read_cells(replace(cells, cbind(2, column), mark))$moe[[1, "black"]]
  for (mark in c("*****", "-555555555")) expect_identical(expect_silent(margin(mark)), 0)
  for (mark in c("null", "(X)", "", "-999999999")) {
    expect_told(found <- margin(mark), "missing_margins")
    expect_gt(found, 50)
  }
  cells[-1, grep("Error", cells[1, ])] <- "null"
  expect_told(table <- read_cells(cells), "no_margins")
  expect_identical(table$uncertainty, "none")
})

test_that("overlapping groups, codes among the groups and few replicates are questioned", {
  areas <- data.frame(geoid = two_tracts, white = 900, black = 100, hispanic = 600)
  for (total in c("total", "TotPop", "P1_001N")) {
    expect_told(geo_table(replace(areas, total, 1000), groups = names(areas)[-1]), "overlap")
  }
  expect_silent(geo_table(cbind(areas, total = 1600)))
  coded <- cbind(STATEA = 6, COUNTYA = 37, vtd = 1:2, areas[1:3], hispanic_total = 5, pct_white = 9)
  advice <- conditionMessage(expect_told(geo_table(coded), "table"))
  suggested <- eval(str2lang(sub("(?s).*`groups = (.*)`.*", "\\1", advice, perl = TRUE)))
  expect_identical(
    colnames(geo_table(coded, groups = suggested)$counts), c("white", "black", "hispanic_total")
  )
  expect_told(geo_table(coded, groups = c("STATEA", "COUNTYA")), "argument")
  expect_told(geo_table(cbind(areas[1], vtd = 1, lnnumber = 2, x9 = 3)), "table")
  expect_told(geo_table(areas, array(1:18, c(2, 3, 3))), "few_replicates")
})

test_that("Census 2000's short tracts are padded on the right, and blocks have their level", {
  tracts <- function(tract, ...) {
    cells <- cbind(c("state", "06", "06"), c("county", "037", "037"), c("tract", tract))
    substring(read_cells(cbind(cells, c("a", 1, 2), c("b", 3, 4)), ...)$geoid, 6)
  }
  expect_identical(tracts(c("0101", "101102")), c("010100", "101102"))
  expect_identical(tracts(c("1001", "101102")), c("001001", "101102"))
  expect_identical(tracts(c("101", "1001"), vintage = 2000), c("010100", "100100"))
  blocks <- data.frame(geoid = paste0("7500000US", two_tracts, "1001"), a = 1, b = 2)
  expect_identical(geo_table(blocks)$level, "block")
})

test_that("Stata files are read, and the CFPB's as its proxy reads them", {
  skip_if_not_installed("haven")
  file <- withr::local_tempfile(fileext = ".dta")
  columns <- c(
    "NH_White_alone", "NH_Black_alone", "Hispanic_Total", "NH_API_alone", "NH_AIAN_alone"
  )
  cfpb <- stats::setNames(as.data.frame(six_groups), c(columns, "NH_Mult_Total"))
  cfpb <- cbind(
    GEOID10_Tract = two_tracts, State_FIPS10 = "06", cfpb, NH_Other_alone = 4, NH_Black_Other = 3
  )
  for (version in c(12, 14)) {
    haven::write_dta(cfpb, file, version = version)
    expect_identical(read_geo_table(file)$counts, sweep(six_groups, 2, c(0, 3, 0, 0, 0, -3), `+`))
  }
  haven::write_dta(data.frame(geoid = as.numeric(two_tracts), six_groups), file)
  expect_identical(read_geo_table(file)$geoid, two_tracts)
  writeBin(utils::head(file_bytes(file), 400), file)
  expect_told(read_geo_table(file), "file")
  expect_told(read_geo_table(file, sheet = 2), "file")
})

test_that("the top surnames' workbook is read, and `totals` adds all the other names", {
  skip_if_not_installed("readxl")
  races <- c(
    "WHITE ALONE", "BLACK OR AFRICAN AMERICAN ALONE",
    "ASIAN AND NATIVE HAWAIIAN AND OTHER PACIFIC ISLANDER ALONE",
    "AMERICAN INDIAN AND ALASKA NATIVE ALONE", "TWO OR MORE RACES"
  )
  header <- c(
    "SURNAME", "RANK", "FREQUENCY (COUNT)", "PROPORTION PER 100,000 POPULATION",
    paste("PERCENT NON-HISPANIC OR LATINO", races), "PERCENT HISPANIC OR LATINO ORIGIN"
  )
  line <- function(text) c(text, character(9))
  file <- write_temp(workbook(rbind(
    line("Frequently Occurring Surnames in the 2010 Census: Top 1,000 Surnames"), line(""), header,
    c("ASH", 1, 1000, 9.5, 70, 20, 1, 1, 2, 6), c("OAK", 2, 500, 4, 10, 0, 88, "(S)", "(S)", 0),
    line(""), line("Source: U.S. Census Bureau, 2010 Census."), line("Note: (S) is withheld.")
  )))
  expect_told(top <- quietly(read_name_table(file, sheet = 1)), "no_other_names")
  expect_equal(unname(top$counts), rbind(c(700, 200, 60, 10, 10, 20), c(50, 0, 0, 440, 5, 5)))
  totals <- stats::setNames(6:1 * 1000, census_groups)
  whole <- quietly(read_name_table(file, totals = rev(totals)))
  expect_equal(colSums(whole$counts), totals)
  expect_true(has_counts(whole))
  expect_told(read_name_table(file, sheet = "Data"), "file")
})

test_that("shares in either direction give the counts' probabilities, whole or in an excerpt", {
  counted <- census_surnames()
  totals <- colSums(counted$counts)
  people <- data.frame(last = c("Smith", "Garcia", "Lee-Brown"), zip = "27701")
  expected <- function(...) probabilities(race_bisg("last", ...), people)
  for (rows in list(1:30, seq_along(counted$name))) {
    table <- function(shares, ...) name_table(data.frame(name = counted$name, shares)[rows, ], ...)
    of_groups <- proportions(counted$counts, 2)
    tables <- list(
      table(of_groups, totals = totals), table(100 * of_groups, totals = rev(totals)),
      table(proportions(counted$counts, 1), totals = totals)
    )
    for (shares in tables) {
      expect_equal(expected("zip", surnames = shares), expected("zip"))
      expect_equal(expected(surnames = shares[1:30, rev(census_groups)])[, 6:1], expected())
    }
    ratios <- table(of_groups)
    expect_equal(expected("zip", surnames = ratios)[1:2, ], expected("zip")[1:2, ])
    expect_told(expected(surnames = ratios), "table")
    expect_identical(race_bisg("last", "zip", surnames = ratios)$included, character())
  }
  expect_false(any(grepl("People", utils::capture.output(ratios))))
  expect_told(table(of_groups, totals = totals[-1]), "argument")
  expect_told(name_table(as.data.frame(tiny_names()), totals = c(a = 1e4, b = 1e4)), "table")
})

test_that("wru's first names serve with six groups", {
  first <- name_table(data.frame(
    first_name = c("ANA", "BO"), c_whi_first = c(1e-4, 2e-4), c_bla_first = 1e-4,
    c_his_first = c(9e-4, 0), c_asi_first = 2e-4, c_oth_first = c(3e-4, 1e-4)
  ))
  people <- data.frame(last = "Lee", first = "Ana")
  both <- probabilities(race_bisg("last", first_name = "first", first_names = first), people)
  alone <- probabilities(race_bisg("last"), people)
  expect_equal(both, proportions(alone * c(1, 1, 9, 2, 3, 3)))
})

test_that("shares of groups are known beside a count, in percent and in one row", {
  totals <- c(white = 2e8, black = 4e7, hispanic = 5e7)
  smith <- data.frame(name = "SMITH", white = 0.0088, black = 0.015, hispanic = 0.0012)
  people <- cbind(white = 1760000, black = 600000, hispanic = 60000)
  expect_equal(name_table(cbind(smith, count = 2420000), totals = totals)$counts, people)
  expect_false(has_counts(name_table(cbind(smith, count = 2420000))))
  expect_equal(name_table(cbind(smith[1], 100 * smith[-1]), totals = totals)$counts, people)
  expect_told(name_table(cbind(smith[1], 1e5 * smith[-1]), totals = totals), "cells_as_people")
  expect_told(name_table(smith, totals = unname(totals)), "argument")
})

test_that("a damaged or chosen part of an NHGIS table is read with a word", {
  file <- shared_file("layouts/nhgis0015_ds244_20195_county.csv")
  plain <- utils::read.csv(file, colClasses = "character")
  with_cell <- function(value) replace(plain, "ALUKE003", list(replace(plain$ALUKE003, 2, value)))
  expect_error(geo_table(with_cell("")), "(?i)aluke003.*row 2|row 2.*aluke003", perl = TRUE)
  expect_told(geo_table(with_cell("17")), "lines_off")
  expect_told(geo_table(plain[c("GISJOIN", sprintf("ALUKE%03d", 1:12))]), "table")
  chosen <- read_geo_table(file, groups = c("ALUKE003", "ALUKE004"))
  expect_equal(chosen$moe[, 2], as.numeric(plain$ALUKM004))
  counties <- shared_file("layouts/nhgis0015_ds248_2020_county.csv")
  expect_told(read_geo_table(counties, groups = c("U7B003", "U7B004", "U7C002")), "overlap")
  expect_told(read_geo_table(counties, groups = c("AREALAND", "AREAWATR")), "argument")
})

test_that("a vintage that names 2000 pads tracts on the right, and `null` is never controlled", {
  pieces <- data.frame(state = "37", county = "001", tract = 101, white = 1, black = 5)
  expect_identical(geo_table(pieces, vintage = "Census 2000 SF1")$geoid, "37001010100")
  expect_identical(geo_table(pieces, vintage = "2000-2010")$geoid, "37001000101")
  long <- data.frame(
    GEOID = "37001", variable = c("white", "black"), estimate = 100, moe = c("null", "20")
  )
  expect_told(table <- geo_table(long), "missing_margins")
  expect_equal(c(table$moe), c(20, 20))
})
