surname_rows <- function(surname) {
  quietly(predict(race_bisg("surname", "zip"), data.frame(surname = surname, zip = "28205")))
}

# The posterior in ZCTA 28205 of the mean group shares of some rows of the table.
expected_posterior <- function(names) {
  table <- census_surnames()
  shares <- prop.table(table$counts[match(names, table$name), , drop = FALSE], 1)
  prior <- census_zctas()$counts[census_zctas()$geoid == "28205", ]
  prop.table(prior * colMeans(shares) / colSums(table$counts))
}

expect_names <- function(given, listed, match = "exact") {
  rows <- surname_rows(given)
  expected <- matrix(expected_posterior(listed), length(given), 6, byrow = TRUE)
  testthat::expect_equal(unname(as.matrix(rows[1:6])), expected, tolerance = 1e-12)
  testthat::expect_identical(as.character(rows$name_match), rep(match, length(given)))
}

test_that("case, spaces, accents and encodings do not matter", {
  expect_names(c("smith", "Smith", " SMITH ", "\tsMiTh\u00a0", "Smith.", "\ufeffSmith"), "SMITH")
  latin1 <- iconv("Mu\u00f1oz", "UTF-8", "latin1")
  unmarked <- rawToChar(charToRaw(latin1))
  bytes <- `Encoding<-`(unmarked, "bytes")
  spellings <- c(
    "Mu\u00f1oz", "MU\u00d1OZ", "Mun\u0303oz", "Mu\u00c3\u00b1oz", latin1, unmarked, bytes
  )
  expect_names(spellings, "MUNOZ")
  expect_names(factor(c("munoz", "Mu\u00f1oz")), "MUNOZ")
  expect_names("Nguy\u1ec5n", "NGUYEN")
  expect_names("Wei\u00df", "WEISS")
  expect_names(rawToChar(as.raw(c(0x81, 0x51, 0xff, 0xfe))), "ALL OTHER NAMES", "unlisted")
  withr::local_locale(LC_CTYPE = "C")
  expect_names(c(rawToChar(charToRaw("Mu\u00f1oz")), unmarked), "MUNOZ")
})

test_that("apostrophes, periods and spaces match the joined form", {
  cp1252 <- rawToChar(as.raw(c(0x4f, 0x92, charToRaw("Brien"))))
  expect_names(c("O'Brien", "O\u2019Brien", "O`Brien", "O Brien", "O\u00b4Brien", cp1252), "OBRIEN")
  expect_names(c("De La Cruz", "de la  cruz", "Dela-Cruz"), "DELACRUZ")
  expect_names(c("St. John", "St.John"), "STJOHN")
  expect_names("Van Dyke", "VANDYKE")
})

test_that("suffixes go only as separate words, and only if a name remains", {
  suffixed <- c("Jr.", "Sr", "III", "M.D.", "MD", "Jr., Ph.D.", "iv", "(Jr)")
  expect_names(c(paste("Smith", suffixed), "Smith,Jr.", "Smith, M. D."), "SMITH")
  expect_names("De La Cruz Jr", "DELACRUZ")
  for (name in c("NASR", "YANIV", "ISHII", "SENIOR", "JUNIOR")) {
    expect_names(c(name, tolower(name), paste(name, "Jr")), name)
  }
  expect_names(c("II", "ii"), "II")
  expect_identical(surname_rows(c("Jr", "III", "II Jr")), surname_rows(rep(NA, 3)))
  expect_names("Smith Senior", c("SMITH", "SENIOR"), "parts")
})

test_that("a double name tries its joined form, then averages its listed parts", {
  expect_names(c("Garcia-Lopez", "Garcia Lopez"), "GARCIALOPEZ")
  expect_names(
    c("Nguyen-Washington", "Washington Nguyen", "nguyen / washington jr", "Nguyen\u2013Washington"),
    c("NGUYEN", "WASHINGTON"), "parts"
  )
  expect_names("Ortega y Kowalski", c("ORTEGA", "KOWALSKI"), "parts")
  expect_names("de la Cruz Yoder", c("DELACRUZ", "YODER"), "parts")
  expect_names(c("Qzxw-Yoder", "Von Yoder", "Yoder-Yoder"), "YODER", "parts")
  expect_names("Qzxw-Wxzq", "ALL OTHER NAMES", "unlisted")
})

test_that("NULL, TRUE and NAN are surnames, and unlisted names use the remainder", {
  for (name in c("NULL", "TRUE", "NAN")) expect_names(c(name, tolower(name)), name)
  expect_names("NaN", "NAN")
  expect_names(c("Qzxw", "ALL OTHER NAMES", "all other names"), "ALL OTHER NAMES", "unlisted")
})

test_that("a missing name leaves the prior alone", {
  prior <- prop.table(census_zctas()$counts[census_zctas()$geoid == "28205", ])
  for (given in list(c(NA, "", "  ", "-", "NA"), NA, factor(NA))) {
    rows <- surname_rows(given)
    expect_equal(unname(as.matrix(rows[1:6])), matrix(prior, length(given), 6, byrow = TRUE))
    expect_true(all(rows$name_match == "missing"))
  }
})

test_that("a table's own spellings are merged, and one without a remainder gives no information", {
  x <- data.frame(
    name = c("Mu\u00f1oz", "MUNOZ", "NA", "Nobody"), a = c(1, 2, 3, 0), b = c(4, 5, 1, 0)
  )
  expect_told(table <- name_table(x), "spellings")
  expect_equal(table$counts[1, ], c(a = 3, b = 9))
  records <- data.frame(name = c("NA", "Oak", "Nobody"), geoid = "370010001001")
  p <- quietly(predict(race_bisg("name", "geoid", NULL, table, tiny_areas()), records))
  expect_equal(p$a, c(0.4 / 0.42, 0.8, 0.8))
  expect_identical(as.character(p$name_match), c("exact", "unlisted", "unlisted"))
})

test_that("first names multiply in, and one that excludes the surname is left out", {
  first <- name_table(
    data.frame(name = c("ANN", "BO", "JO", "JOA"), a = c(6, 4, 0, 0), b = c(2, 0, 7, 1))
  )
  model <- tiny_model(first_name = "first", first_names = first)
  records <- data.frame(
    name = c("ASH", "ASH", "CEDAR", "ASH"), first = c("ann", NA, "Bo", "Ann A."),
    geoid = "370010001001"
  )
  expect_told(p <- predict(model, records), "matches")
  expect_equal(p$a, c(192 / 196, 32 / 34, 0, 192 / 196))
  expect_identical(as.character(p$first_name_match), c("exact", "missing", "conflict", "exact"))
})

test_that("Tzioumis's first names give BIFSG, and are resampled", {
  file <- shared_file("firstnames_tzioumis.csv.xz")
  plain <- read.csv(file)
  counts <- plain$obs * as.matrix(plain[percent_columns])
  model <- race_bisg("surname", "zip", "first", first_names = read_name_table(file))
  p <- probabilities(model, data.frame(surname = "Lee", first = "Jos\u00e9", zip = "28205"))
  expected <- expected_posterior("LEE") * prop.table(counts, 2)[plain$firstname == "JOSE", ]
  expect_equal(c(p), unname(prop.table(expected)), tolerance = 1e-12)

  # Only the first names' small counts can move these means.
  records <- data.frame(surname = NA, first = c("Willie", "Aaron"), zip = "28205", y = 0:1)
  records <- records[rep(1:2, 10000), ]
  records$first[1:30] <- NA
  out <- as.data.frame(quietly(paper_fit(y ~ 1, records, model, replicates = 200, seed = 1)))
  expect_gt(out$std.error[4], 3 * out$std.error.single[4])
})

test_that("any bytes give a row of probabilities that does not depend on its neighbours", {
  allow_warnings("unmatched")
  withr::local_seed(1)
  alphabet <- c(as.raw(1:255), rep(charToRaw("SMITH LEE-.'JR"), 30))
  noise <- function() replicate(400, rawToChar(sample(alphabet, sample(0:12, 1), TRUE)))
  records <- data.frame(surname = noise(), zip = noise())
  for (areas in list(census_zctas(), loan_areas())) {
    model <- race_bisg("surname", "zip", areas = areas)
    p <- probabilities(model, records)
    expect_equal(rowSums(p), rep(1, 400))
    expect_identical(probabilities(model, records[c(9, 200:150), ]), p[c(9, 200:150), ])
  }
})
