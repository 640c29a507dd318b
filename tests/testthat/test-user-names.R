test_that("a subgroup or cell may have the name of any column that we add", {
  allow_warnings("few_known")
  records <- transform(driven_records(400), said = replace(race, 1:200, NA))
  results <- function(name) {
    records[[name]] <- records$part
    fit <- function(...) {
      paper_fit(reformulate(sprintf("`%s`", name), "hit"), records, abc(), ..., seed = 1)
    }
    fits <- list(fit(replicates = 8), fit(estimator_known("said"), replicates = 8))
    birdie <- fit(estimator_birdie(draws = 10), replicates = 0)
    shown <- capture.output(print(summary(fits[[1]])), print(summary(fits[[2]])))
    tables <- list(
      summary(fits[[1]])$diagnostics, summary(fits[[2]])$bias, tidy(fits[[1]], "gaps"),
      birdie_cells(birdie), birdie_bias_bound(birdie, records, seed = 1),
      ols_bias(fit("ols", replicates = 0), records, abc()),
      variance_inflation(abc(), records, name), total_variation(birdie, records, "race"),
      disparity_bracket(fits[[1]]$formula, records, abc(), replicates = 8, seed = 1)
    )
    list(tables = tables, numbers = unlist(regmatches(shown, gregexpr("[0-9]+[.][0-9]+", shown))))
  }
  withr::local_options(width = 200)
  plain <- silently(results("site"))
  ours <- setdiff(unlist(lapply(plain$tables, names)), c("site", result_columns))
  for (name in c(ours, "within", "count", "s.e.", "sep")) {
    found <- silently(results(name))
    expect_identical(lapply(found$tables, unname), lapply(plain$tables, unname), label = name)
    expect_identical(found$numbers, plain$numbers, label = name)
    expect_identical(sum(vapply(found$tables, function(x) anyDuplicated(names(x)), 0L)), 0L)
  }
  records$group <- records$part
  cells <- birdie_cells(point(hit ~ 1, records, estimator_birdie(cells = "group")))
  expect_named(cells, c("outcome", "group", "group.1", "estimate", "size"))
})

test_that("a group may have the name of a column of predict()'s", {
  groups <- c("se_b", "b", "geo_match")
  counts <- setNames(data.frame(1:2 * 100, 50, 30), groups)
  model <- race_bisg("name", surnames = name_table(cbind(name = c("A", "B"), counts), groups))
  found <- predict(model, data.frame(name = "A"), replicates = 3, seed = 1)
  expect_equal(unlist(found[1:3]), unlist(counts[1, ]) / 180)
  expect_identical(anyDuplicated(names(found)), 0L)
})

test_that("accented text works in any encoding, wherever text is sorted", {
  skip_if_not_installed("haven")
  words <- c("\u00c9lan", "Zo\u00eb", "abc")
  unmarked <- function(x) `Encoding<-`(x, "unknown")
  latin <- iconv(words, "UTF-8", "latin1")
  records <- fixed_records(90)
  results <- function(text) {
    records$text <- rep_len(text, 90)
    records$labelled <- structure(records$text, class = "haven_labelled", labels = c(x = "abc"))
    fit <- function(formula, ...) coef(point(formula, records, "weighted", ...))
    list(
      fit(text ~ 1), fit(y ~ text), fit(y ~ labelled), fit(y ~ 1, cluster = "text"),
      fit(y ~ 1, controls = ~text), fit(y ~ 1, race = race_fixed("text")),
      coef(race_logit(text ~ y, records)), coef(race_logit(part ~ text, records)),
      geo_table(data.frame(geoid = text[1:3], a = 1:3, b = 5))$geoid
    )
  }
  expected <- results(words)
  for (text in list(unmarked(words), latin, unmarked(latin), c(latin, unmarked(words)))) {
    expect_identical(results(text), expected)
  }
})

test_that("a matrix or list column in a table is named", {
  for (column in list(I(matrix(1:4, 2)), I(list(1, 2)), data.frame(u = 1:2, v = 3:4))) {
    x <- data.frame(name = c("A", "B"), geoid = c("x", "y"), a = 1:2, b = 3:4, c = 5, moe_a = 1)
    x[c("moe_b", "moe_c")] <- 1
    used <- list(name_table = c("name", "a"), geo_table = c("geoid", "a", "moe_a"))
    for (make in names(used)) {
      for (name in used[[make]]) {
        odd <- `[[<-`(x, name, value = column)
        expect_told(get(make)(odd), "data", paste0(name, ". must have one number or string"))
      }
    }
  }
})
