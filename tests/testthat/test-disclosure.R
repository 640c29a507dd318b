# What leaves the building: reports, printouts and saved fits.

saved <- function(x) unserialize(serialize(x, NULL))

# As text, or as the bytes of a number.
is_in_saved <- function(x, planted) {
  bytes <- serialize(x, NULL, xdr = FALSE)
  sought <- if (is.character(planted)) charToRaw(planted) else writeBin(planted, raw())
  length(grepRaw(sought, bytes, fixed = TRUE)) > 0
}

local_replaced <- function(name, f, env = parent.frame()) {
  old <- get(name)
  utils::assignInNamespace(name, f, "dualbootstrap")
  withr::defer(utils::assignInNamespace(name, old, "dualbootstrap"), env)
}

# A report's Markdown, without its pictures.
blocks_of <- function(fit, ..., min_count = 11) {
  local_replaced("md_figure", function(...) NULL)
  report <- list(simultaneous = FALSE, min_count = min_count)
  text <- hushed(report_blocks(fit, check_report_results(list(...)), "Title", report))
  marks <- gregexpr("&#[0-9]+;", text)
  regmatches(text, marks) <- lapply(regmatches(text, marks), function(found) {
    intToUtf8(as.integer(gsub("[^0-9]", "", found)), multiple = TRUE)
  })
  text
}

planted_records <- function(n = 900) {
  records <- simulated_loans[sample(5000, n), ]
  records <- transform(
    records, tin = paste0("TIN", 7e5 + seq_len(n)), pay = round(rlnorm(n, 10, 0.3), 2),
    told = replace(race, runif(n) < 0.4, NA), office = sample(c("east", "west"), n, TRUE),
    x = rnorm(n), w = runif(n, 1, 2), title = sample(c("clerk", "teller"), n, TRUE)
  )
  rownames(records) <- records$tin
  records[1, c("pay", "title", "surname")] <- list(987654.32, "chief", "Zyxwvut")
  records[2, c("pay", "x", "w")] <- list(1234.56, 4.56789, 1.987654321)
  records
}

test_that("no identifier or extreme value is in a default report or a saved fit", {
  withr::local_seed(1)
  records <- planted_records()
  training <- planted_records(600)
  bisg <- race_bisg("surname", "zip", resample_names = FALSE)
  p <- quietly(predict(bisg, records))
  races <- list(
    bisg, race_fixed("race"), race_fixed(cbind(p, records["tin"]), "zip", "surname"),
    race_logit(race == "white" ~ x, training),
    race_learner(
      function(data) glm(race == "white" ~ x, binomial, data),
      function(model, newdata) predict(model, newdata, type = "response"), training
    ),
    if (requireNamespace("ranger", quietly = TRUE)) race_forest(race ~ x, training, num.trees = 5)
  )
  own <- estimator_function(function(data, p, w) colSums(p * w * data$pay) / colSums(p * w))
  known <- estimator_known("told")
  estimators <- list("weighted", "threshold", "linear", "ols", "birdie", known, own)
  cases <- c(
    lapply(Filter(length, races), function(race) list(race = race)),
    lapply(estimators, function(estimator) list(race = bisg, estimator = estimator)),
    list(list(race = bisg, controls = ~ x + title), list(race = races[[2]], reference = "rest"))
  )
  texts <- c("TIN7000", "Zyxwvut", "ZYXWVUT")
  values <- c(987654.32, 1234.56, 4.56789, 1.987654321, p$black[[3]])
  for (case in cases) {
    fit <- hushed(rlang::inject(disparity(
      pay ~ office, records[records$tin != "TIN700000", ], !!!case, weights = records$w,
      subset = tin != "TIN700099", replicates = 5, seed = 1
    )))
    results <- hushed(list(
      fit, disparity_contrast(fit, "rest"),
      if (is_of_means(fit)) disparity_standardize(fit, "office"), summary(fit),
      if (is_within(fit) && is.null(fit$controls)) disparity_sensitivity(fit, records)
    ))
    for (planted in c(as.list(texts), as.list(values))) {
      expect_false(is_in_saved(results, planted), label = paste(fit$race$label, planted))
    }
    report <- do.call(blocks_of, Filter(length, results[-4]))
    expect_no_match(report, "TIN7|Zyxwvut|987,?654|1,?234[.]56", ignore.case = TRUE)
  }
  audit <- hushed(disparity_audit(approved ~ office, records, bisg, ~ x > 0, "pay", replicates = 5))
  for (planted in c(as.list(texts), as.list(values))) expect_false(is_in_saved(audit, planted))
})

test_that("a saved fit finds its race model and weights by its call, and checks them", {
  withr::local_seed(1)
  records <- planted_records()
  model <- race_logit(race == "white" ~ x, planted_records(300))
  fit <- disparity(rate ~ 1, records, model, weights = records$w, replicates = 4, seed = 1)
  expected <- replicates(add_replicates(fit, records, 2))
  fit <- saved(fit)
  expect_output(print(fit), "logistic regression.*given for each row|given for each row.*logistic")
  expect_identical(replicates(add_replicates(fit, records, 2)), expected)
  expect_identical(replicates(saved(update(fit, replicates = 6))), expected)
  kept <- model
  model <- race_logit(race == "white" ~ x, planted_records(300))
  expect_told(update(fit), "stored", "is another")
  expect_told(add_replicates(fit, records, 2, race = model), "stored")
  rm(model)
  expect_told(add_replicates(fit, records, 2), "stored", "not found")
  expect_identical(replicates(add_replicates(fit, records, 2, race = kept)), expected)
  expect_identical(coef(update(fit, race = kept)), coef(fit))
})

test_that("a result goes by the records that it really rests on", {
  withr::local_seed(1)
  records <- planted_records()
  blank <- function(fit, what) with(hushed(tidy(fit, what, min_count = 11)), term[is.na(estimate)])
  run <- function(...) hushed(disparity(pay ~ 1, records, ..., replicates = 0, reference = "white"))
  merged <- list(black = c("black", "aian", "multiracial", "api"))
  titled <- run(race_fixed("race"), controls = ~ relevel(factor(title), "clerk"), combine = merged)
  expect_match(blank(titled, "coefficients"), "chief$")
  # The first level is the one person's, and every other is against it.
  against_chief <- run(race_fixed("race"), controls = ~title, combine = merged)
  hidden <- c("(Intercept)", "titleclerk", "titleteller")
  expect_identical(blank(against_chief, "coefficients"), hidden)
  records$told[which(records$told == "hispanic")[-1]] <- NA
  known <- run(race_bisg("surname", "zip"), estimator_known("told", "by race"), combine = merged)
  expect_true("hispanic" %in% blank(known, "means"))
  records$w[[match("hispanic", records$race)]] <- 1e4
  weighted <- run(race_fixed("race"), weights = "w", combine = merged)
  expect_true("hispanic" %in% blank(weighted, "means"))
})

# The least and greatest of each hidden cell's count and events, for a reader who knows those of
# every cell that is shown, and of each of the `totals`.
pinned_cells <- function(cells, hidden, totals) {
  size <- nrow(cells)
  known <- rbind(diag(size)[!hidden, , drop = FALSE], totals)
  both <- rbind(cbind(known, 0 * known), cbind(0 * known, known))
  terms <- rbind(both, cbind(diag(size), -diag(size)))
  sides <- c(both %*% c(cells$count, cells$events), numeric(size))
  ways <- rep(c("=", ">="), c(nrow(both), size))
  is_pinned <- function(j) {
    ends <- lapply(c("min", "max"), lpSolve::lp, diag(2 * size)[j, ], terms, ways, sides)
    ends[[2]]$status == 0 && ends[[2]]$objval - ends[[1]]$objval < 0.5
  }
  c(
    vapply(which(cells$count > 0 & cells$count < 11), is_pinned, NA),
    vapply(size + which(hidden & cells$count > 0), is_pinned, NA)
  )
}

test_that("a linear program that knows all that a report shows can pin no withheld cell", {
  skip_if_not_installed("lpSolve")
  withr::local_seed(1)
  blanked <- replicate(12, {
    n <- sample(c(600, 2000, 6000), 1)
    records <- data.frame(
      race = sample(letters[1:4], n, TRUE, c(60, 25, 12, 3)),
      branch = sample(LETTERS[1:5], n, TRUE, c(50, 30, 15, 4, 1))
    )
    records$y <- runif(n) < c(a = 0.4, b = 0.3, c = 0.2, d = 0.3)[records$race]
    run <- function(formula) {
      hushed(disparity(formula, records, race_fixed("race"), reference = "rest", replicates = 5))
    }
    fit <- run(y ~ branch)
    text <- blocks_of(fit, disparity_contrast(fit, "rest", "means"), run(y ~ 1))
    rows <- unlist(strsplit(text, "\n"))
    cells <- expand.grid(race = letters[1:4], branch = LETTERS[1:5], stringsAsFactors = FALSE)
    by <- list(factor(records$race, letters[1:4]), factor(records$branch, LETTERS[1:5]))
    cells[c("count", "events")] <- list(c(table(by)), c(tapply(records$y, by, sum, default = 0)))
    is_shown <- function(...) any(grepl(paste0("^[|] ", ..., " [|] -?[0-9]"), rows))
    hidden <- !mapply(is_shown, cells$branch, " [|] ", cells$race)
    # A row against the rest gives away its whole subgroup's total, or its whole group's.
    totals <- 1 * rbind(
      outer(unique(cells$branch[!hidden]), cells$branch, `==`),
      outer(unique(c(cells$race[!hidden], Filter(is_shown, letters[1:4]))), cells$race, `==`),
      any(grepl(paste0("[^r] ", big(n), " records"), rows), vapply(letters[1:4], is_shown, NA))
    )
    small <- with(cells, count < 11 | events %in% 1:10 | (count - events) %in% 1:10)
    expect_true(all(hidden[small]))
    expect_false(any(pinned_cells(cells, hidden, totals)))
    c(simple = sum(small), all = sum(hidden))
  })
  expect_gt(sum(blanked["all", ]), sum(blanked["simple", ]))
  expect_lt(sum(blanked["all", ]), 1.5 * sum(blanked["simple", ]))
})

test_that("a tiny subgroup leaves the others' rows against the rest, and no trace in the notes", {
  records <- withr::with_seed(1, data.frame(
    race = rep_len(c("a", "b"), 1201), dealer = c("tiny", rep(LETTERS[1:6], each = 200)),
    y = c(98765, rnorm(1200))
  ))
  fit <- hushed(disparity(y ~ dealer, records, race_fixed("race"), replicates = 20, seed = 1))
  rows <- hushed(tidy(disparity_contrast(fit, "rest", "means"), min_count = 11))
  expect_identical(sum(!is.na(rows$estimate)), 8L)
  text <- blocks_of(fit)
  expect_no_match(text, "98,?765|1,201|one record")
  expect_no_match(capture.output(print(summary(fit), min_count = 11)), "98,?765|1,201|one record")
})

test_that("a report replaces only a report, and a failed one leaves that as it was", {
  skip_if_not(requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available())
  fit <- disparity(approved ~ 1, simulated_loans, race_fixed("race"), replicates = 0)
  for (kind in c(".html", ".docx")) {
    file <- withr::local_tempfile(fileext = kind, lines = "The brief")
    expect_told(disparity_report(fit, file), "argument", "overwrite")
    expect_identical(readLines(file), "The brief")
    disparity_report(fit, file, overwrite = TRUE)
    before <- tools::md5sum(disparity_report(fit, file, title = "Again"))
    local({
      local_replaced("rendered", function(...) stop("The disk is full."))
      expect_error(disparity_report(fit, file), "full")
    })
    expect_identical(tools::md5sum(file), before)
    if (kind == ".docx") expect_true("word/document.xml" %in% utils::unzip(file, list = TRUE)$Name)
    writeBin(replace(file_bytes(file), 200, !file_bytes(file)[[200]]), file)
    expect_error(disparity_report(fit, file), "overwrite")
  }
})

test_that("clearing the cache removes only what was downloaded", {
  folder <- withr::local_tempdir()
  withr::local_options(dualbootstrap.cache = folder)
  files <- c("topics/genealogy/2010surnames/names.zip", "thesis.tex", "topics/a")
  files <- file.path(folder, "v1", files)
  dir.create(dirname(files[[1]]), recursive = TRUE)
  file.create(files)
  expect_identical(clear_cache()$path, files[[1]])
  expect_identical(file.exists(files), c(FALSE, TRUE, TRUE))
})

# Plan B has four Black events.
plans <- function() {
  cells <- data.frame(
    race = c("white", "black", "hispanic", "api"), plan = rep(c("A", "B"), each = 4),
    n = c(400, 120, 80, 60, 300, 100, 90, 60), events = c(100, 40, 30, 20, 80, 4, 30, 20)
  )
  records <- cells[rep(1:8, cells$n), ]
  transform(records, y = sequence(cells$n) <= events, sex = rep_len(c("f", "m"), sum(cells$n)))
}
of_plans <- function(formula, records = plans(), ...) {
  hushed(disparity(formula, records, race_fixed("race"), replicates = 0, ...))
}
withheld_means <- function(...) {
  fits <- do.call(with_withheld, list(list(...), 11), envir = parent.frame())
  lapply(fits, function(x) names(coef(x))[x$withheld])
}

test_that("fits by other subgroups, or by other standards, do not give a cell back", {
  records <- plans()
  by_plan <- of_plans(y ~ plan)
  expect_false("A:black" %in% withheld_means(by_plan)[[1]])
  hidden <- unlist(withheld_means(by_plan, of_plans(y ~ sex)))
  expect_gt(sum(endsWith(hidden, "black")), 1)
  own <- disparity_standardize(by_plan, "plan")
  other <- disparity_standardize(by_plan, "plan", data.frame(plan = c("A", "B"), weight = c(1, 4)))
  expect_length(withheld_means(own)[[1]], 0)
  expect_true(all(vapply(withheld_means(own, other), is.element, NA, el = "black")))
  expect_true("black" %in% withheld_means(own, of_plans(y ~ 1))[[1]])
})

test_that("counts, amounts and rates over time have events too", {
  records <- transform(plans(), cost = y * seq_along(y), months = 12)
  expect_true("B:black" %in% withheld_means(of_plans(cost ~ plan, records))[[1]])
  expect_true("B:black" %in% withheld_means(of_plans(y ~ plan, records, exposure = "months"))[[1]])
  expect_length(withheld_means(of_plans(cost ~ 1, records))[[1]], 0)
})

test_that("a sensitivity analysis withholds what its fit does", {
  loans <- transform(simulated_loans[1:1500, ], event = seq_len(1500) %in% 100:103)
  fit <- hushed(disparity(event ~ 1, loans, race_bisg("surname", "zip"), replicates = 0))
  x <- hushed(disparity_sensitivity(fit, loans, "means"))
  expect_true(all(is.na(as.data.frame(x, min_count = 11)$estimate)))
  expect_no_match(c(blocks_of(fit, x), capture.output(print(x, min_count = 11))), "as fitted, and")
})

test_that("a saved fit finds its survey design, and knows its own rows", {
  skip_if_not_installed("survey")
  records <- transform(plans(), w = 2)
  design <- survey::svydesign(~1, weights = ~w, data = records)
  design <- survey::as.svrepdesign(design, type = "bootstrap", replicates = 10)
  fit <- disparity(y ~ 1, records, race_fixed("race"), weights = design)
  expect_identical(coef(update(saved(fit), level = 0.9)), coef(fit))
  fit <- disparity(y ~ 1, records, race_fixed("race"), subset = n > 60, replicates = 0)
  expect_silent(update(saved(fit), level = 0.9))
})

test_that("a fit by the states that plans lie in does not give a plan's cell back", {
  cells <- expand.grid(race = c("a", "b", "c"), plan = 1:6)
  # The smallest plans, which are the first to be hidden, are in different states.
  cells$n <- c(100, 300, 300, 100, 300, 300)[cells$plan]
  cells$events <- ifelse(cells$race == "c" & cells$plan == 1, 4, 30)
  records <- transform(cells[rep(1:18, cells$n), ], state = ifelse(plan > 3, "SC", "NC"))
  records$y <- sequence(cells$n) <= records$events
  race <- race_fixed("race")
  by_plan <- saved(hushed(disparity(y ~ plan, records, race, replicates = 0)))
  for (formula in list(y ~ state, y ~ I(plan > 3))) {
    by_state <- hushed(disparity(formula, records[order(records$y), ], race, replicates = 0))
    hidden <- lapply(with_withheld(list(by_plan, by_state), 11), `[[`, "withheld")
    in_states <- rowsum(1 * hidden[[1]], paste(cells$plan > 3, cells$race)) + hidden[[2]]
    expect_true(hidden[[1]][[3]])
    expect_false(any(in_states == 1))
  }
  rm(records)
  expect_told(with_withheld(list(by_plan, by_state), 11), "argument", "not found")
})

test_that("a fit that leaves out a few people does not give them away", {
  records <- plans()
  whole <- of_plans(y ~ 1, records)
  without_one <- of_plans(y ~ 1, records[-match("black", records$race), ])
  expect_true("black" %in% unlist(withheld_means(whole, without_one)))
  expect_match(shown_size(with_withheld(list(whole, without_one), 11)[[2]]), "^over")
  expect_length(unlist(withheld_means(whole, of_plans(y ~ 1, records[records$sex == "f", ]))), 0)
})

test_that("neither a subset of plans, nor another name or outcome, gives a plan's cell back", {
  cells <- expand.grid(race = c("a", "b", "c"), plan = 1:4)
  cells$n <- replace(rep(200, 12), 3, 7)
  records <- transform(cells[rep(1:12, cells$n), ], state = plan > 2)
  records$y <- sequence(cells$n) %% 3 == 0
  records$z <- sequence(cells$n) %% 5 < 2
  race <- race_fixed("race")
  hidden <- function(...) lapply(with_withheld(hushed(list(...)), 11), `[[`, "withheld")
  by_state <- disparity(y ~ state, records, race, replicates = 0)
  # Group c of the first state is the seven, and those of the second plan.
  one <- hidden(by_state, disparity(y ~ 1, records, race, replicates = 0, subset = plan == 2))
  expect_true(one[[1]][[3]] || one[[2]][[3]])
  rest <- hidden(by_state, disparity(y ~ plan, records, race, replicates = 0, subset = plan > 1))
  expect_true(rest[[1]][[3]] || rest[[2]][[3]])
  expect_false(any(rest[[1]][4:6], rest[[2]][4:9]))
  for (formula in list(z ~ plan, I(!y) ~ plan)) {
    other <- hidden(by_state, disparity(formula, records, race, replicates = 0))
    expect_true(other[[1]][[3]] || other[[2]][[6]])
  }
})

test_that("two outcomes do not give away the few who lack one, or have only one", {
  records <- transform(plans(), y = seq_along(y) %% 2 == 0, z = seq_along(y) %% 5 < 2)
  few <- which(records$race == "black" & records$y)[1:3]
  records <- transform(records, lacking = replace(z, few, NA), fewer = replace(y, few, FALSE))
  hidden <- function(formula) withheld_means(of_plans(formula, records, missing = "omit"))[[1]]
  expect_length(hidden(cbind(y, z) ~ plan), 0)
  expect_true("lacking:A:black" %in% hidden(cbind(y, lacking) ~ plan))
  expect_true("fewer:A:black" %in% hidden(cbind(y, fewer) ~ plan))
  expect_no_match(hidden(cbind(y, lacking) ~ plan), "^y|:B:")
  second <- of_plans(lacking ~ plan, records, missing = "omit")
  apart <- withheld_means(of_plans(y ~ plan, records), second)
  expect_true("A:black" %in% unlist(apart))
  # With race imputed, nothing need be withheld.
  loans <- transform(simulated_loans, rate = replace(rate, 1:3, NA))
  race <- race_bisg("surname", "zip")
  fit <- hushed(disparity(cbind(approved, rate) ~ 1, loans, race, missing = "omit", replicates = 0))
  text <- blocks_of(fit)
  expect_no_match(text, paste0(big(nrow(loans) - 3), "|withheld"))
  sizes <- grep("^[|] White [|]", unlist(strsplit(text, "\n")), value = TRUE)
  expect_match(sizes, "^[|] White [|] [0-9,]+0 [|]")
})

test_that("records that were edited since the fits cannot vouch for them", {
  records <- transform(plans(), state = plan == "A")
  race <- race_fixed("race")
  fits <- hushed(list(
    disparity(y ~ plan, records, race, replicates = 0),
    disparity(y ~ state, records, race, replicates = 0)
  ))
  expect_length(with_withheld(fits, 11), 2)
  records$state[c(1, nrow(records))] <- c(FALSE, TRUE)
  expect_told(with_withheld(fits, 11), "argument", "have changed")
})

test_that("an amount that one person lacks, a correction and a remainder are not given away", {
  records <- transform(plans(), y = seq_along(y) %% 3 == 0, cost = exp(sin(seq_along(y))))
  one <- match("api", records$race)
  records$less <- replace(records$cost, one, NA)
  both <- of_plans(cbind(cost, less) ~ 1, records, missing = "omit")
  expect_true("less:api" %in% withheld_means(both)[[1]])
  corrected <- of_plans(y ~ 1, transform(records, y = replace(y, one, !y[[one]])))
  expect_true("api" %in% unlist(withheld_means(of_plans(y ~ 1, records), corrected)))
  records$line <- replace(records$sex, 1:3, "neither")
  lines <- lapply(c("f", "m"), function(one) of_plans(y ~ 1, records, subset = line == one))
  parts <- c(list(of_plans(y ~ 1, records)), lines)
  expect_identical(vapply(with_withheld(parts, 11), shown_size, ""), paste(
    "over", c("1,200", "600", "600"), "records"
  ))
  expect_true("white" %in% unlist(do.call(withheld_means, parts)))
})

test_that("subsets with nobody in common, or a standard beside the rest, blank little", {
  records <- transform(plans(), y = seq_along(y) %% 3 == 0)
  records$sex[match(c("black", "api"), records$race)] <- "m"
  halves <- lapply(c("f", "m"), function(one) of_plans(y ~ 1, records, subset = sex == one))
  expect_length(unlist(do.call(withheld_means, halves)), 0)
  records <- transform(records, a = replace(y, 1:2, NA), b = replace(sex == "f", 3:5, NA))
  apart <- lapply(c(a ~ 1, b ~ 1), of_plans, records, missing = "omit")
  expect_length(unlist(do.call(withheld_means, apart)), 0)
  fit <- of_plans(y ~ plan, rbind(plans(), transform(subset(plans(), plan == "A"), plan = "C")))
  rest <- hushed(disparity_contrast(fit, "rest"))$fit
  hidden <- with_withheld(list(fit, rest, disparity_standardize(fit, "plan")), 11)
  expect_identical(vapply(hidden, function(x) sum(x$withheld), 0L), c(4L, 4L, 1L))
})

test_that("notes name neither the race in a withheld subgroup, nor one person's level or trait", {
  records <- transform(plans(), y = seq_along(y) %% 3 == 0, dx = sex)
  records[match("api", records$race), c("plan", "dx")] <- list("Loving", "huntington")
  run <- function(...) hushed(disparity(data = records, race = race_fixed("race"), ..., seed = 1))
  fit <- run(y ~ plan, replicates = 30)
  expect_true("undefined_replicates" %in% fit$notes$id)
  expect_no_match(blocks_of(fit), "undefined")
  expect_no_match(blocks_of(hushed(disparity_standardize(fit, "plan"))), "Loving")
  adjusted <- run(y ~ 1, controls = ~dx, replicates = 0)
  expect_match(blocks_of(adjusted, min_count = 0), "huntington", all = FALSE)
  expect_no_match(blocks_of(adjusted), "huntington")
  loans <- transform(simulated_loans, age = replace(rep("young", 5000), 1, "117"))
  counts <- matrix(1:12, 2, dimnames = list(NULL, census_groups))
  ages <- data.frame(level = c("young", "old"), counts)
  race <- race_bisg("surname", "zip", traits = list(age = ages))
  aged <- hushed(disparity(approved ~ 1, loans, race, replicates = 0))
  expect_match(blocks_of(aged, min_count = 0), "lacks .117", all = FALSE)
  expect_no_match(blocks_of(aged), "lacks .117")
})

test_that("a corrected race is not given away, and the first fit keeps its gaps", {
  records <- transform(plans(), cost = exp(sin(seq_along(y))))
  moved <- transform(records, race = replace(race, 1, "api"))
  fits <- lapply(list(records, moved), of_plans, formula = cost ~ plan, reference = "white")
  hidden <- do.call(withheld_means, fits)
  expect_length(hidden[[1]], 0)
  expect_setequal(hidden[[2]], paste0("A:", unique(records$race)))
})

test_that("with race imputed, a fit that lacks one person does not give their amount", {
  loans <- transform(simulated_loans[1:1500, ], told = replace(race, c(TRUE, FALSE), NA))
  run <- function(...) {
    hushed(disparity(..., data = loans, race = race_bisg("surname", "zip"), replicates = 0))
  }
  whole <- run(rate ~ product)
  hidden <- withheld_means(whole, run(rate ~ product, subset = seq_along(rate) > 1))
  expect_identical(hidden[[1]], withheld_means(whole)[[1]])
  expect_setequal(setdiff(hidden[[2]], hidden[[1]]), setdiff(
    paste0(loans$product[[1]], ":", census_groups), hidden[[1]]
  ))
  # Estimators whose counts differ a little are of the same people.
  both <- lapply(c("by race", "at random"), function(x) {
    run(rate ~ 1, estimator = estimator_known("told", x))
  })
  expect_false(any(c("white", "black") %in% unlist(do.call(withheld_means, both))))
})

test_that("an amount gives nobody away by repeating another, or by being alike for all but one", {
  records <- plans()[rep(seq_len(1210), 2), ]
  records <- transform(records, cost = exp(sin(seq_along(y))), months = 12 - (race != "api" & y))
  records$less <- replace(records$cost, match("white", records$race), NA)
  both <- of_plans(cbind(cost, less) ~ 1, records, missing = "omit")
  expect_true("less:white" %in% withheld_means(both)[[1]])
  expect_length(withheld_means(of_plans(months ~ 1, records))[[1]], 0)
  records$months[[match("api", records$race)]] <- 11
  expect_true("api" %in% withheld_means(of_plans(months ~ 1, records))[[1]])
  records$months[records$race == "api" & records$months == 12] <- 0
  expect_true("api" %in% withheld_means(of_plans(months ~ 1, records))[[1]])
})

test_that("a merged group's other member is the complement, and a high AUC is no small count", {
  records <- subset(plans(), plan == "B")
  merged <- of_plans(y ~ 1, records, combine = list(other = c("black", "hispanic")))
  expected <- list(c("black", "hispanic"), character())
  expect_identical(withheld_means(of_plans(y ~ 1, records), merged), expected)
  records <- transform(plans(), score = y + sin(seq_along(y)) / 1.9)
  audit <- hushed(disparity_audit(sex == "f" ~ 1, records, race_fixed("race"), "y", "score"))
  expect_gt(min(coef(audit)[startsWith(names(coef(audit)), "auc")]), 0.9)
  expect_length(withheld_means(audit)[[1]], 0)
})
