long_fit <- function(replicates, ..., seed = 1, race = tiny_model(TRUE), data = tiny_records(300)) {
  silently(paper_fit(y ~ part, data, race, replicates = replicates, seed = seed, ...))
}

results <- function(fit) list(fit$variance, as.data.frame(fit), as.data.frame(fit, "gaps"))

test_that("adding replicates to a saved fit equals asking for them at once", {
  allow_warnings("table_bias")
  file <- withr::local_tempfile()
  for (estimator in c("weighted", "birdie")) {
    for (first in c(0, 21)) {
      saveRDS(long_fit(first, estimator), file)
      extended <- silently(add_replicates(readRDS(file), tiny_records(300), 50 - first))
      expect_identical(results(extended), results(long_fit(50, estimator)))
    }
  }
  expect_told(add_replicates(extended, tiny_records(300, 2), 5), "stored")
  expect_told(add_replicates(extended, tiny_records(300)[300:1, ], 5), "stored")
})

test_that("a run that stops resumes from its checkpoint, and redoes almost nothing", {
  withr::local_options(dualbootstrap.checkpoint_seconds = 0)
  file <- withr::local_tempfile()
  people <- transform(paper_sample(80, 1), part = 1)
  fits <- 0
  stop_at <- 0
  race <- race_learner(
    function(data) {
      if ((fits <<- fits + 1) == stop_at) stop("the power failed")
      glm(a ~ z, binomial, data)
    },
    function(model, newdata) predict(model, newdata, type = "response"), people
  )
  run <- function(...) long_fit(12, race = race, data = people, ...)
  stop_at <- 10
  expect_told(run(checkpoint = file, seed = NULL), "function")
  resumed <- run(checkpoint = file, seed = NULL)
  expect_identical(fits, 10 + 1 + 4)
  expect_identical(results(resumed), results(run(seed = resumed$seed)))
})

test_that("a checkpoint serves fewer or more replicates, and refuses another run", {
  file <- withr::local_tempfile()
  for (replicates in c(70, 40, 100)) {
    expect_identical(
      results(long_fit(replicates, checkpoint = file)), results(long_fit(replicates))
    )
  }
  other <- function(...) {
    expect_told(long_fit(50, checkpoint = file, ...), "stored")
  }
  other(seed = 2)
  other(data = tiny_records(300, 2))
  other(race = tiny_model(TRUE, zero_counts = "fixed"))
  other(estimator = "linear")
  notes <- write_temp("my notes")
  expect_told(long_fit(5, checkpoint = notes), "stored")
  expect_identical(readLines(notes), "my notes")
})

test_that("two future workers give the results of one process, for learners too", {
  allow_warnings("table_bias")
  people <- transform(paper_sample(80, 1), part = 1)
  assign("workspace_formula", a ~ z, globalenv())
  withr::defer(rm("workspace_formula", envir = globalenv()))
  pair <- local(envir = globalenv(), list(
    function(data) glm(workspace_formula, binomial, data[sample(80, 70), ]),
    function(model, newdata) predict(model, newdata, type = "response")
  ))
  learner <- race_learner(pair[[1]], pair[[2]], people)
  runs <- function() {
    lapply(
      list(long_fit(45), long_fit(20, "birdie"), long_fit(5, race = learner, data = people)),
      results
    )
  }
  alone <- runs()
  local_workers()
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(runs(), alone)
  expect_identical(.Random.seed, before)
})

test_that("replicates run on both workers with one thread each, and a lost one is an error", {
  people <- transform(paper_sample(40, 1), part = 1)
  log <- withr::local_tempfile()
  main <- Sys.getpid()
  learner <- function(act) {
    race_learner(
      function(data) if (Sys.getpid() != main) act(), function(model, newdata) plogis(newdata$z),
      people
    )
  }
  local_workers()
  note <- function() {
    cat(paste(Sys.getpid(), getOption("dualbootstrap.threads"), "\n"), file = log, append = TRUE)
  }
  long_fit(6, race = learner(note), data = people)
  seen <- read.table(log)
  expect_identical(c(unname(table(seen[[1]])), unique(seen[[2]])), c(3L, 3L, 1L))
  expect_told(long_fit(6, race = learner(function() quit("no")), data = people), "setup")
})

test_that("a forked child can run after its parent has used threads", {
  skip_on_os("windows")
  expected <- results(long_fit(64))
  child <- parallel::mcparallel(results(long_fit(64)))
  answer <- parallel::mccollect(child, wait = FALSE, timeout = 60)
  if (is.null(answer)) tools::pskill(child$pid)
  expect_identical(answer[[1]], expected)
})

test_that("an interrupt stops a run, and the next one is unharmed", {
  skip_on_os("windows")
  records <- tiny_records(20000)
  problem <- quietly(full_sample_estimates(long_fit(0, data = records), records))
  done <- 0
  interrupt <- function(n) {
    done <<- n
    tools::pskill(Sys.getpid(), tools::SIGINT)
  }
  expected <- run_replicates(problem, 1, 1L, 20L, 2L)
  stopped <- tryCatch(
    run_replicates(problem, 1, 1L, 2e5, 2L, interrupt), interrupt = function(e) "stopped"
  )
  expect_identical(stopped, "stopped")
  expect_lt(done, 2e5)
  expect_identical(run_replicates(problem, 1, 1L, 20L, 2L), expected)
})

test_that("workers that lack the package are told from lost ones", {
  skip_on_cran()
  skip_if_not_installed("future")
  order <- list(packages = "absent.package", version = getNamespaceVersion("dualbootstrap"))
  on_worker <- function(order) check_worker(eval(worker_call, list(.dualbootstrap_order = order)))
  expect_told(on_worker(order), "setup")
  expect_told(on_worker(list(version = "0.0.1")), "setup")
})

test_that("a forked child can be the first to load the package, after its parent used OpenMP", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  nobs <- callr::r(timeout = 120, function() {
    data.table::setDTthreads(2)
    data.table::frank(runif(2e5))
    child <- parallel::mcparallel({
      race <- dualbootstrap::race_bisg("surname", "zip")
      loans <- dualbootstrap::simulated_loans
      dualbootstrap::disparity(approved ~ product, loans, race, replicates = 64, seed = 1)$n
    })
    on.exit(tools::pskill(child$pid, tools::SIGKILL))
    parallel::mccollect(child, wait = FALSE, timeout = 60)[[1]]
  })
  expect_identical(nobs, 5000L)
})

test_that("a replicate that would never end is stopped in its thread", {
  skip_on_os("windows")
  records <- driven_records(3000)
  problem <- fitted_problem(point(y ~ 1, records, estimator_birdie(covariates = ~x)), records)
  problem$blocks[[1]]$estimator[c("tolerance", "steps")] <- list(-1, 2e9)
  interrupt <- function(done) tools::pskill(Sys.getpid(), tools::SIGINT)
  skip_if(parallel::detectCores() < 2)
  stopped <- tryCatch(run_replicates(problem, 1, 1L, 4L, 2L, interrupt), interrupt = class)
  expect_identical(stopped[[1]], "interrupt")
})

test_that("searches, steps and counted rows give one result on workers and from a checkpoint", {
  allow_warnings("table_bias")
  rows <- transform(simulated_loans, n = 30, part = rate > median(rate), x = sin(rate * 99))
  merged <- list(white = c("white", "api", "aian", "multiracial"))
  run <- function(f, replicates, ...) {
    silently(f(
      approved ~ part, rows, loan_model(resample_names = FALSE), ..., frequency = "n",
      combine = merged, shares = c(black = 0.2), replicates = replicates, seed = 1
    ))
  }
  analyses <- list(
    function(...) run(disparity, ..., estimator = "within", controls = ~x, family = "binomial"),
    function(...) run(disparity_audit, ..., truth = ~ x > 0)
  )
  alone <- lapply(analyses, function(f) results(f(20)))
  resumed <- lapply(analyses, function(f) {
    file <- withr::local_tempfile()
    f(3, checkpoint = file)
    results(f(20, checkpoint = file))
  })
  expect_identical(resumed, alone)
  within <- run(disparity, 2, estimator = "within")
  doubts <- function() silently(disparity_sensitivity(within, rows))
  expected <- doubts()
  local_workers()
  expect_identical(lapply(analyses, function(f) results(f(20))), alone)
  expect_identical(doubts(), expected)
})

test_that("the work around the replicates shows progress, and leaves no spinner behind", {
  withr::local_options(
    dualbootstrap.progress = TRUE, cli.progress_show_after = 0,
    cli.progress_handlers_only = "logger"
  )
  # Each of the logger's lines is an event of one bar.
  bars <- function(code) sum(grepl("created", utils::capture.output(silently(code))))
  fit <- NULL
  records <- tiny_records(300)
  expect_gte(bars(fit <- paper_fit(y ~ part, records, tiny_model(TRUE), replicates = 0)), 2)
  expect_gte(bars(summary(fit)), 2)
  expect_identical(bars(race_logit(kind ~ y, tiny_records(300))), 1L)
  expect_told(bars(paper_fit(nothing ~ 1, tiny_records(300), tiny_model(TRUE))), "argument")
  expect_null(getOption("dualbootstrap.spinner"))
})

test_that("the core turns a spinner while it works", {
  turns <- 0
  withr::local_options(dualbootstrap.spinner = function() turns <<- turns + 1)
  Sys.sleep(0.15)
  column_sds(matrix(1, 2, 2))
  expect_identical(turns, 1)
})

test_that("a plan that limits what workers are sent is told how to lift that", {
  skip_on_cran()
  skip_if_not_installed("future", "1.40.0")
  old <- future::plan(future::multisession, workers = 2, maxSizeOfObjects = 1000)
  withr::defer(future::plan(old))
  expect_error(seeded(y ~ 1, fixed_records(900), "weighted"), "maxSizeOfObjects = Inf")
})
