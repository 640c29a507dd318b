# Fourteen periods in which the gap grows by 1 each, exactly.
growing <- function(periods) {
  records <- expand.grid(race = c("a", "b"), noise = c(-1, 1), step = seq_along(periods))
  transform(records, when = periods[step], y = noise + step * (race == "b"))
}

over_time <- function(periods, contrast) {
  fit <- point(y ~ when, growing(periods), "weighted", race_fixed("race"))
  coef(quietly(disparity_contrast(fit, contrast)))
}

months <- seq(as.Date("2022-09-01"), by = "month", length.out = 14)
year <- as.integer(format(months, "%Y"))
month <- as.integer(format(months, "%m"))

test_that("a trend over months is per month, however they are spelt", {
  spellings <- list(
    100 * year + month, year + month / 100, paste0(100 * year + month), format(months, "%Y-%m"),
    paste0(month, "/", year), paste(month.abb[month], year), paste0(year, "M", month),
    paste0(month.abb[month], "-", year - 2000), paste(toupper(month.name[month]), year),
    factor(paste0(month, "/", year)), ordered(paste(month.abb[month], year))
  )
  for (periods in spellings) {
    expect_equal(over_time(periods, "trend"), c("trend per month:b" = 1))
    expect_equal(unname(over_time(periods, "previous")), rep(1, 13))
    expect_equal(unname(over_time(periods, "first")), 1:13)
  }
  expect_equal(unname(over_time(ordered(month.abb), "trend")), 1)
})

test_that("quarters and weeks are counted across the end of a year", {
  year <- c(2022, 2022, 2023, 2023)
  quarter <- c(3, 4, 1, 2)
  spellings <- list(
    10 * year + quarter, year + quarter / 10, paste0(year, "Q", quarter),
    paste0("Q", quarter, " ", year), paste0(quarter, "Q", year - 2000)
  )
  for (periods in spellings) expect_equal(over_time(periods, "trend"), c("trend per quarter:b" = 1))
  weeks <- c("2020-W52", "2020-W53", "2021-W01", "2021-W02")
  expect_equal(over_time(weeks, "trend"), c("trend per week:b" = 1))
  expect_equal(over_time(c(10, 20, 30), "trend"), c("trend:b" = 0.1))
})

test_that("days are read as text or numbers, and refused where day and month are ambiguous", {
  days <- as.Date("2023-12-04") + 7 * 0:7
  named <- month.abb[as.integer(format(days, "%m"))]
  spellings <- list(
    days, as.integer(format(days, "%Y%m%d")), format(days), format(days, "%m/%d/%Y"),
    format(days, "%d.%m.%Y"), format(days, "%Y-%m-%dT10:30:00Z"), format(days, "%m/%d/%y 0:00"),
    paste0(format(days, "%d"), toupper(named), format(days, "%Y")),
    paste(named, format(days, "%d, %Y"))
  )
  for (periods in spellings) {
    expect_equal(over_time(periods, "trend"), c("trend per year:b" = 365.25 / 7))
  }
  expect_equal(over_time(ordered(format(days, "%m/%d/%Y")), "trend"), c("trend:b" = 1))
  firsts <- format(months, "%m/%d/%Y")
  expect_told(over_time(firsts, "trend"), "data")
  # Both readings put these in one order.
  expect_equal(unname(over_time(ordered(firsts), "trend")), 1)
  expect_equal(unname(over_time(firsts, "previous")), rep(1, 13))
  expect_told(over_time(ordered(c("01/02/2023", "02/01/2023")), "trend"), "data")
  expect_told(over_time(ordered(paste("wave", 1:11)), "trend"), "argument")
})

test_that("a date or a period among the controls is a number", {
  records <- transform(driven_records(900), day = as.Date("2022-06-01") + cluster * 19)
  records$y <- records$y + records$cluster / 5
  adjusted <- function(when) {
    records$when <- when
    coef(quietly(point(y ~ 1, records, "weighted", race_fixed("race"), controls = ~when)), "gaps")
  }
  by_lm <- function(when) unname(coef(lm(records$y ~ records$race + when))[2:3])
  day <- records$day
  for (when in list(day, as.POSIXct(day), day - min(day), as.integer(format(day, "%Y%m%d")))) {
    expect_equal(unname(adjusted(when)), by_lm(day))
  }
  expect_equal(unname(adjusted(format(day + 1:2, "%m/%d/%Y"))), by_lm(day + 1:2))
  count <- 12 * as.integer(format(day, "%Y")) + as.integer(format(day, "%m"))
  expect_equal(unname(adjusted(as.integer(format(day, "%Y%m")))), by_lm(count))
})

test_that("numbered weeks are weeks, and months without a year need an order", {
  expect_equal(over_time(c(202251, 202252, 202301, 202302), "trend"), c("trend per week:b" = 1))
  expect_told(over_time(c("Oct", "Nov", "Dec", "Jan"), "trend"), "argument")
  expect_told(over_time(c("10/01/99", "11/01/99", "01/01/00"), "trend"), "data")
})

test_that("amounts that look like periods stay amounts, and clock times count in days", {
  slope <- function(values) {
    records <- transform(growing(values), y = noise + step)
    fit <- point(y ~ 1, records, "weighted", race_fixed("race"), controls = ~when)
    coef(fit, "coefficients")[["when"]]
  }
  expect_equal(slope(c(19901, 20201, 20501, 20801)), 1 / 300)
  expect_equal(slope(as.POSIXct("2024-01-01", "UTC") + 86400 * 1:4), 1)
  expect_equal(slope(structure(2022 + 1:4 / 12, class = "yearmon")), 12)
})
