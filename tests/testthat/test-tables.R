test_that("a Census surname file shares each name's remainder among withheld cells", {
  file <- write_temp(c(
    "name,rank,count,prop100k,cum_prop100k,pctwhite,pctblack,pctapi,pctaian,pct2prace,pcthispanic",
    "NULL,1,1000,1,1,70,10,8,2,4,6", "TRUE,2,200,1,1,89,0,(S),0,5,(S)",
    "NAN,3,100,1,1,0,0,100,0,0,0",
    "NA,4,100,1,1,0,0,100,0,0,0", "ALL OTHER NAMES,0,500,1,1,100,0,0,0,0,0"
  ))
  table <- as.data.frame(read_name_table(file))
  expect_identical(table$name, c("NULL", "TRUE", "NAN", "NA", "ALL OTHER NAMES"))
  expect_equal(unlist(table[1, -1]), setNames(c(700, 100, 60, 80, 20, 40), census_groups))
  expect_equal(unlist(table[2, -1]), setNames(c(178, 0, 6, 6, 0, 10), census_groups))
})

# Lines 3 to 9 and 12 of two tracts.
acs_lines <- function() {
  list(
    geoid = c("01001020100", "37119000100"),
    estimate = rbind(c(500, 200, 0, 30, 0, 7, 11, 90), c(100, 900, 5, 0, 0, 0, 0, 60)),
    moe = rbind(c(90, 80, 12, 16, 12, 8, 15, 40), c(50, 99, 9, 13, 11, 13, 13, 0))
  )
}

expect_acs_table <- function(areas) {
  testthat::expect_identical(areas$geoid, acs_lines()$geoid)
  testthat::expect_equal(
    unname(areas$counts), rbind(c(500, 200, 90, 30, 0, 11), c(100, 900, 60, 0, 5, 0))
  )
  testthat::expect_equal(
    unname(areas$moe), rbind(c(90, 80, 40, 20, 12, 15), c(50, 99, 0, 13, 9, 13))
  )
}

test_that("a data.census.gov download is read by line, with merged margins", {
  acs <- acs_lines()
  cells <- cbind(acs$estimate, ifelse(acs$moe == 0, "*****", acs$moe))
  row <- function(...) paste0(paste0("\"", c(...), "\"", collapse = ","), ",")
  file <- write_temp(c(
    row("GEO_ID", "NAME", sprintf("B03002_%03d%s", c(3:9, 12), rep(c("E", "M"), each = 8))),
    row("Geography", "Geographic Area Name", rep("Estimate!!Total:", 16)),
    row("1400000US37119000100", "Tract 1, Mecklenburg", cells[2, ]),
    row("1400000US01001020100", "Tract 201, Autauga", cells[1, ])
  ))
  expect_acs_table(read_geo_table(file))
  merged <- read_geo_table(file, other_race = "multiracial")
  expect_equal(merged$counts[, "multiracial"], c(18, 0))
  expect_equal(merged$moe[, "multiracial"], c(17, 13))
})

test_that("tidycensus output is read long and wide", {
  acs <- acs_lines()
  variables <- sprintf("B03002_%03d", c(3:9, 12))
  # It has NA for a controlled margin, which a county can have and a tract cannot.
  expect_margins <- function(x, controlled) {
    counties <- expect_silent(geo_table(transform(x, GEOID = substr(GEOID, 1, 5))))
    expect_identical(counties$moe[, "hispanic"], c(40, 0))
    if (!is.na(controlled)) {
      return(expect_acs_table(geo_table(x)))
    }
    expect_told(tracts <- geo_table(x), "missing_margins")
    expect_identical(tracts$moe[, -3], counties$moe[, -3])
    expect_gt(tracts$moe[2, "hispanic"], 9)
  }
  for (controlled in c(NA, -555555555)) {
    acs$moe[2, 8] <- controlled
    wide <- data.frame(GEOID = acs$geoid, NAME = "Tract", acs$estimate, acs$moe)
    names(wide)[-(1:2)] <- paste0(variables, rep(c("E", "M"), each = 8))
    expect_margins(wide, controlled)
    long <- data.frame(
      GEOID = acs$geoid, NAME = "Tract", variable = rep(variables, each = 2),
      estimate = c(acs$estimate), moe = c(acs$moe)
    )
    expect_margins(long[16:1, ], controlled)
  }
  expect_told(geo_table(long[-3, ]), "table", "01001020100. has no line 4")
  long$variable <- sub("B03002", "B02001", long$variable)
  expect_told(geo_table(long), "table")
})

test_that("a replicate file gives the same figures as a table and as lines", {
  plain <- read.csv(example_file())[-(1:2), ]
  lines <- read_vre(example_file())
  expect_named(lines, c("geoid", "line", "estimate", "moe", "replicates"))
  expect_identical(lines$geoid, sub(".*US", "", plain$GEOID))
  expect_equal(lines$replicates, as.matrix(plain[10:89]), ignore_attr = TRUE)
  areas <- read_geo_table(example_file())
  at <- function(line) lines$replicates[lines$line == line, ]
  expect_equal(areas$replicates[, 4, ], at(6) + at(7))
  expect_equal(areas$replicates[, 3, ], at(12))
  expect_equal(areas$counts[, "aian"], lines$estimate[lines$line == 5])
  expect_output(print(areas), "24 block groups.*simulated_B03002.*80 variance replicates")
})

test_that("real files are recognised with their level and vintage", {
  download <- read_geo_table(shared_file("ACSDT5Y2019.B03002-Data.csv"))
  expect_output(print(download), "555 block groups.*2015-2019.*margins of error")
  first_names <- read_name_table(shared_file("firstnames_tzioumis.csv.xz"))
  expect_output(print(first_names), "4,250 names and ALL OTHER NAMES")
  expect_equal(
    first_names$counts[1, c("hispanic", "white")], c(hispanic = 105, white = 3340), tolerance = 1e-3
  )
})

test_that("a table's level is recognised, with lost zeros restored", {
  level <- function(geoid, ...) {
    areas <- geo_table(data.frame(geoid = geoid, a = 1, b = 2), ...)
    c(areas$level, areas$geoid[1])
  }
  expect_identical(level(c(6, 37)), c("state", "06"))
  expect_identical(level(c(6037, 37119)), c("county", "06037"))
  expect_identical(level(c(601, 2138, 37119)), c("zcta", "00601"))
  expect_identical(level(37119, level = "zcta"), c("zcta", "37119"))
  expect_identical(level(c(6037101110, 37119000100)), c("tract", "06037101110"))
  expect_identical(level(60371011101), c("block group", "060371011101"))
  expect_identical(level("1000000US371190001001000"), c("block", "371190001001000"))
  expect_identical(level(c("north", "south")), c("other", "north"))
  expect_told(level(c("37119000100", "371190001001")), "data")
  expect_told(level(c("3.7119E+11", "371190001001")), "data")
})

test_that("columns that describe a row are not taken for groups", {
  x <- data.frame(GEOID = "x", NAME = "X", total = 3, note = "new", a = 1, b = 2)
  expect_identical(colnames(geo_table(cbind(X = 1, x))$counts), c("a", "b"))
  expect_identical(
    colnames(geo_table(cbind(transform(x, total = 4), x = 1))$counts), c("a", "b", "x")
  )
  expect_identical(colnames(geo_table(x, groups = c("total", "a"))$counts), c("total", "a"))
})

test_that("bad tables are errors that say what is wrong", {
  areas <- as.data.frame(tiny_areas(TRUE))
  expect_told(geo_table(areas[c(1, 2, 1), ]), "table")
  expect_told(geo_table(transform(areas, b = -b)), "table", "count of .b. .*row 1. is negative")
  expect_told(geo_table(transform(areas, moe_a = NA)), "table")
  expect_told(geo_table(areas[-5]), "table")
  expect_told(geo_table(areas[-1]), "table")
  expect_told(geo_table(transform(areas, a = 0, b = 0)), "table")
  expect_told(geo_table(areas, array(0, c(5, 3, 80))), "argument")
  names <- as.data.frame(tiny_names())
  expect_told(name_table(names[c(1, 1), ]), "table")
  expect_told(name_table(names[1:2]), "argument")
  expect_told(name_table(transform(names, a = 0, b = 0)), "table")
  expect_told(name_table(transform(names, a = as.character(a))), "table")
  expect_told(
    name_table(transform(names, name = c(NA, "B", "C", "D"))), "table", "missing in row 1"
  )
})

test_that("an embedded surname cell that was published as zero holds at most two people", {
  published <- read_name_table(shared_file("Names_2010Census.csv.xz"))
  ours <- census_surnames()$counts[match(published$name, census_surnames()$name), ]
  added <- ours * (published$counts == 0)
  expect_identical(names(which(colSums(added) > 0)), c("aian", "multiracial"))
  expect_lte(max(added), 2)
  expect_lt(max(colSums(added) / colSums(ours)), 0.02)
})

test_that("two columns that could be the other race are refused", {
  areas <- data.frame(geoid = c("27514", "27516"), a = 5:6, b = 3:4, other = 1, some_other_race = 2)
  expect_told(geo_table(areas, other_race = "spread"), "table", "either of")
})
