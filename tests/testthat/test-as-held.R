# Names, places and labels of race as records hold them. The people are invented.

parsed <- function(names) {
  tables <- list(surname = census_surnames(), first_name = mortgage_first_names())
  parts <- hushed(split_full_names(data.frame(name = names), "name", tables))
  paste(parts$surname, parts$first_name, sep = "|")
}
by_surname <- function(names) hushed(predict(race_bisg("name"), data.frame(name = names)))

test_that("what follows a comma or a caret is no surname, and a credential is no name", {
  same <- function(names, as) {
    expect_identical(by_surname(names), by_surname(rep(as, length(names))))
  }
  same(c("GARCIA, JAMES", "GARCIA^JAMES^A", "Garcia , James A.", "Garcia Jr., James"), "Garcia")
  same(c("Miller, DO", "Miller, MA", "Miller DO", "Miller, M.A.", "Miller LCSW"), "Miller")
  expect_gt(min(by_surname(c("Do", "Ma", "DO", "Do, Anh"))$api), 0.8)
  expect_identical(as.character(by_surname("Smith, Jones LLC")$name_match), "organization")
})

test_that("a name with an escape in it is unlisted", {
  names <- c(
    "Mu&ntilde;oz", "Mu&#241;oz", "MU&NTILDE;OZ", "Mu&amp;ntilde;oz", "Mu%C3%B1oz", "Mu\\u00f1oz",
    "Mu<U+00F1>oz", "Mu=F1oz", "Mu<c3><b1>oz", "Jos&eacute;"
  )
  expect_identical(as.character(by_surname(names)$name_match), rep("unlisted", 10))
  expect_identical(by_surname("O&#39;Brien"), by_surname("O'Brien"))
  expect_identical(by_surname("Lee &amp; Garcia"), by_surname("Lee & Garcia"))
})

test_that("a column of whole names, first names or codes is refused as surnames", {
  first <- with(mortgage_first_names(), name[order(-rowSums(counts))][2:201])
  last <- simulated_loans$surname[1:200]
  expect_told(by_surname(paste(first, last)), "data", "whole names")
  expect_told(by_surname(paste(last, first, "A")), "data", "whole names")
  expect_told(by_surname(first), "data", "first names")
  expect_told(by_surname(paste0("Q", 1:200, "Z")), "data", "no surnames")
  expect_identical(by_surname(paste0(last, ", ", first)), by_surname(last))
  spanish <- c("Rivera", "Santiago", "Cruz", "Rosario", "Torres", "Luna", "Reyes")
  expect_identical(nrow(by_surname(c(outer(spanish, spanish, paste)))), 49L)
  firsts <- race_bisg("name", surnames = mortgage_first_names())
  expect_identical(nrow(hushed(predict(firsts, data.frame(name = first)))), 200L)
})

test_that("whole names are read in each form, with titles, suffixes, particles and two surnames", {
  expect_identical(
    parsed(c(
      "Dr. James A. Garcia Jr.", "Maria de la Cruz", "Ana Garcia Lopez", "Jose Luis Ortega y Lopez",
      "Ludwig van Beethoven", "Mary St. John", "John Lee Smith", "John and Mary Smith",
      "Mr. & Mrs. John Smith", "John Smith and Mary Jones", "John Miller, DO", "Anh Do",
      "Van Jones", "J. Robert Smith, Jr.", "Robert (Bob) Smith-Jones III", "Smith", NA, "John S."
    )),
    c(
      "Garcia|James", "de la Cruz|Maria", "Garcia Lopez|Ana", "Ortega y Lopez|Jose",
      "van Beethoven|Ludwig", "St. John|Mary",
      "Smith|John", "Smith|John", "Smith|John", "Smith|John", "Miller|John", "Do|Anh", "Jones|Van",
      "Smith|Robert", "Smith-Jones|Robert", "Smith|NA", "NA|NA", "S.|John"
    )
  )
  expect_identical(
    parsed(c(
      "GARCIA JAMES A", "DE LA CRUZ MARIA", "GARCIA LOPEZ ANA M", "ST JOHN MARY", "LE MINH THI",
      "SMITH JOHN & MARY", "MILLER JR JOHN", "VAN DYKE RICHARD W", "ORTEGA Y LOPEZ JOSE"
    )),
    c(
      "GARCIA|JAMES", "DE LA CRUZ|MARIA", "GARCIA LOPEZ|ANA", "ST JOHN|MARY", "LE|MINH",
      "SMITH|JOHN", "MILLER|JOHN", "VAN DYKE|RICHARD", "ORTEGA Y LOPEZ|JOSE"
    )
  )
  expect_identical(
    parsed(c(
      "Garcia Lopez, Ana M", "GARCIA^JAMES^A^JR^DR", "Smith Jr., John", "Smith, John and Mary",
      "Miller, John, DO", "Tran, Do", "DE LA CRUZ^^", "^JAMES", "Smith Family Trust"
    )),
    c(
      "Garcia Lopez|Ana", "GARCIA|JAMES", "Smith|John", "Smith|John", "Miller|John", "Tran|Do",
      "DE LA CRUZ|NA", "NA|JAMES", "Smith Family Trust|NA"
    )
  )
})

test_that("a column of whole names gives what its parts give, and says its order", {
  withr::local_seed(1)
  table <- mortgage_first_names()
  loans <- simulated_loans[1:1500, ]
  loans$first <- sample(table$name, 1500, TRUE, rowSums(table$counts) * (table$name != other_names))
  loans$name <- paste(loans$surname, loans$first, "Q")
  whole <- race_bisg(full_name = "name", geo = "zip")
  expect_told(suppressMessages(predict(whole, loans), "dualbootstrap_matches"), "name_order")
  fit <- function(race) hushed(disparity(approved ~ 1, loans, race, replicates = 0))
  expect_equal(coef(fit(whole)), coef(fit(race_bisg("surname", "zip", "first"))), tolerance = 0.01)
  loans$name[1:700] <- paste(loans$first, loans$surname)[1:700]
  expect_told(predict(whole, loans), "data", "Put a comma")
  expect_told(race_bisg("surname", full_name = "name"), "argument")
})

test_that("real people's names come back from each form", {
  people <- utils::read.csv(shared_file("real_people.csv.xz"), na.strings = "")
  people <- people[!is.na(people$first_name) & !is.na(people$surname), ]
  people <- people[seq(1, nrow(people), 10), ]
  for (form in c("%2$s, %1$s M", "%s M. %s", "%2$s %1$s M", "%2$s^%1$s^M")) {
    surnames <- sub("[|].*", "", parsed(sprintf(form, people$first_name, people$surname)))
    expect_gt(mean(surnames == people$surname), 0.99)
  }
})

test_that("an address gives the ZIP code at its end", {
  places <- function(zip) hushed(predict(race_bisg("name", "zip"), data.frame(name = "Lee", zip)))
  addresses <- c(
    "78521 Main St, Atlanta, GA 30310", "1 Oak Ave Atlanta GA 30310-1234", "GA 303101234, USA",
    "PO Box 78521, Atlanta, GA, 30310 United States", "12 Elm\nAtlanta, GA 30310."
  )
  expect_identical(places(addresses), places(rep("30310", 5)))
  lacking <- c("30310 Main St", "PO Box 30310", "9 Elm St Apt. 30310", "9 Elm St #30310")
  expect_identical(as.character(places(lacking)$geo_match), rep("table", 4))
})

test_that("a tract is its code or its name, whichever its county has", {
  tracts <- paste0("37119", c("030100", "000302", "000500", "050000", "030120"))
  areas <- geo_table(data.frame(geoid = tracts, a = 1:5, b = 5:1))
  race <- race_bisg(
    "name", list(c("state", "county", "tract")), surnames = tiny_names(), areas = areas
  )
  found <- function(tract) {
    records <- data.frame(name = NA, state = "NC", county = 119, tract)
    6 * hushed(predict(race, records))$a
  }
  typed <- c("0301.00", "301", "0301", "030100", "302", "3.02", "301.2")
  expect_equal(found(typed), c(1, 1, 1, 1, 2, 2, 5))
  expect_equal(found(c("500.00", "000500", "5", "50000.0")), c(4, 3, 3, 4))
  expect_equal(found(c(500, 30100)), c(3, 1))
  expect_told(found(c("301", "0500")), "data", "000500 or 050000")
  expect_identical(named_level("bg"), "block group")
})

groups_of <- function(race, ethnicity = NULL, ...) {
  data <- data.frame(race, origin = ethnicity %||% NA)
  group <- reported_groups(
    data, "race", group_plan(census_groups), ethnicity = if (!is.null(ethnicity)) "origin", ...
  )
  c(NA, census_groups)[group + 1]
}

test_that("Hispanic people of any race are Hispanic, and a race alone says too little", {
  race <- c("White", "White", "White", "Other", NA, "Black", "Mexican")
  expected <- c("hispanic", "white", NA, "hispanic", "hispanic", "black", "hispanic")
  yes <- c(TRUE, FALSE, NA, TRUE, TRUE, FALSE, NA)
  codings <- list(
    c("Hispanic or Latino", "Not Hispanic or Latino", "Declined"), c("HL", "NL", "UN"), c(1, 0, NA),
    c("2135-2", "2186-5", ""), c("Y", "Non-Hispanic", "Unknown")
  )
  expect_told(found <- groups_of(race, yes), "unknown_ethnicity")
  expect_identical(found, expected)
  for (codes in codings) {
    expect_identical(hushed(groups_of(race, codes[match(yes, c(TRUE, FALSE, NA))])), expected)
  }
  coded <- hushed(groups_of(c(5, 5, 3), c(11, 2, 3), labels = "hmda"))
  expect_identical(coded, c("hispanic", "white", NA))
  expect_told(groups_of(c("White", "White"), c(1, 2)), "data", "Make it TRUE")
  expect_told(groups_of(c("White", "White"), c("Y", NA)), "data", "nobody")
})

test_that("known races that lack their Hispanic people are refused, until ethnicity is given", {
  loans <- transform(simulated_loans, origin = race == "hispanic", told = as.character(race))
  loans$told[loans$origin & seq_len(5000) %% 7 > 0] <- "white"
  race <- race_bisg("surname", "zip")
  fit <- function(...) coef(hushed(point(approved ~ 1, loans, estimator_known(...), race)))
  expect_told(fit("told"), "data", "ethnicity")
  expect_identical(fit("told", ethnicity = "origin"), fit("race"))
  expect_told(quietly(race_accuracy(race, loans, "told")), "data", "ethnicity")
  accuracy <- function(...) quietly(race_accuracy(race, loans, ...))
  expect_identical(accuracy("told", ethnicity = "origin"), accuracy("race"))
})

test_that("more labels are understood, and several in one cell", {
  labels <- c(
    "White not of Hispanic Origin" = "white", Unanswered = NA, UNDESIGNATED = NA,
    "Multi Group" = "multiracial", "White; Asian" = "multiracial", "Chinese, Korean" = "api",
    "Black/Hispanic" = "hispanic", "2106-3|2054-5" = "multiracial", "Black; Declined" = "black"
  )
  expect_identical(hushed(groups_of(names(labels))), unname(labels))
  expect_told(found <- groups_of("Middle Eastern or North African"), "mena")
  expect_identical(found, "white")
  expect_told(found <- groups_of(c("3;5", "5", "2,21"), labels = "hmda"), "hmda", "2004")
  expect_identical(found, c("multiracial", "white", "api"))
  expect_told(groups_of("White; Martian"), "data")
})

test_that("deeds' words, credentials and a partner do not become the surname", {
  names <- c(
    "Jose Garcia, et al.", "Jose Garcia, Trustee", "Jose Garcia, a married man",
    "Jose Garcia et vir", "Jose Garcia JTWROS", "Jose Garcia DO",
    "Dr. Jose A. Garcia MA", "Jose Garcia V",
    "Jose Garcia / Mary Smith", "Jose Garcia; Mary Smith", "Jose Garcia c/o Mary Smith"
  )
  expect_identical(unique(parsed(names)), "Garcia|Jose")
  expect_identical(
    parsed(c("John Kim and Mary Smith", "John Paul and Mary Smith", "Anh Tuan DO", "Mary Single")),
    c("Kim|John", "Smith|John", "DO|Anh", "Single|Mary")
  )
  expect_identical(parsed(c("SMITH J", "NGUYEN T.")), c("SMITH|NA", "NGUYEN|NA"))
  expect_identical(parsed(c("J SMITH", "T. NGUYEN")), c("SMITH|NA", "NGUYEN|NA"))
  last <- simulated_loans$surname[1:200]
  expect_error(by_surname(replace(last, 1:50, paste("Mary", last[1:50]))), "whole names")
  slashed <- data.frame(name = paste0(last, "/Mary"))
  expect_told(predict(race_bisg(full_name = "name"), slashed), "data", "full_name")
})

test_that("denials of Hispanic origin and numbers of roads are not misread", {
  said <- c(
    "NOT HISPANIC or NOT LATINO", "Not of Spanish/Hispanic Origin", "Non-Spanish; non-Hispanic",
    "Not Hispanic/Latino", "Yes, Mexican, Mexican Am., Chicano", "Spanish/Hispanic Origin",
    "Mexican; Cuban"
  )
  expect_identical(is_hispanic(data.frame(said), "said", FALSE), rep(c(FALSE, TRUE), 4:3))
  found <- label_values(data.frame(said = said[[4]]), "said", "column")
  expect_identical(label_groups(found, "said", c("white", "hispanic"), NULL)$group, NA_integer_)
  addresses <- c("5 County Road 10025", "PO Drawer 10025", "1 Elm Rd 10025", "Rome GA 30161 Apt 4")
  expect_identical(zip_code(addresses), c(NA, NA, "10025", "30161"))
})

test_that("an organization among the surnames gives no stray warning", {
  loans <- transform(simulated_loans, surname = replace(surname, 2, "Acme Holdings LLC"))
  race <- race_bisg("surname", "zip")
  expect_no_warning(hushed(disparity(approved ~ 1, loans, race, replicates = 0)))
})
