# A server on loopback. `answers` maps the end of a path to the answers that it
# gives in turn, the last one from then on: a status, bytes, or "stall". The result's
# hits() lists the paths requested so far.
local_mirror <- function(answers, env = parent.frame()) {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("httpuv")
  testthat::skip_if_not_installed("callr")
  testthat::skip_if_not_installed("curl")
  port <- httpuv::randomPort(host = "127.0.0.1")
  log <- withr::local_tempfile(.local_envir = env)
  server <- callr::r_bg(args = list(port, answers, log), function(port, answers, log) {
    httpuv::startServer("127.0.0.1", port, list(call = function(request) {
      cat(request$PATH_INFO, "\n", sep = "", file = log, append = TRUE)
      key <- names(answers)[endsWith(request$PATH_INFO, names(answers))]
      answer <- if (length(key) == 0) 404L else answers[[key]][[1]]
      if (length(key) > 0 && length(answers[[key]]) > 1) answers[[key]][[1]] <<- NULL
      if (is.raw(answer)) {
        return(list(status = 200L, headers = list(), body = answer))
      }
      if (is.character(answer)) Sys.sleep(30)
      list(status = answer, headers = list(), body = strrep("Sorry. ", 50))
    }))
    file.create(log)
    httpuv::service(0)
  })
  withr::defer(server$kill(), env)
  for (i in 1:300) if (!file.exists(log)) Sys.sleep(0.1)
  local_cache(paste0("http://127.0.0.1:", port), env)
  list(hits = function() readLines(log), stop = server$kill)
}

local_cache <- function(mirror, env = parent.frame()) {
  withr::local_envvar(no_proxy = "127.0.0.1", .local_envir = env)
  withr::local_options(
    dualbootstrap.mirror = mirror, dualbootstrap.retry_wait = 0.01,
    dualbootstrap.cache = withr::local_tempdir(.local_envir = env), .local_envir = env
  )
}

cache_contents <- function() list.files(cache_folder(), all.files = TRUE, recursive = TRUE)

test_that("tables are downloaded once, cached, listed and cleared", {
  surnames <- c(
    toString(c("name", "count", percent_columns)), "ALL OTHER NAMES,100,50,10,10,10,10,10"
  )
  mirror <- local_mirror(list(
    "2021/data/5-year/150/B03002_37.csv.zip" = list(
      zipped(replicate_lines(3), "150/B03002_37.csv")
    ),
    "2021/data/5-year/150/B03002_06.csv.zip" = list(
      zipped(replicate_lines(2, "06"), "B03002_06.csv")
    ),
    "2018/data/5-year/150/B03002_37.csv.gz" = list(packed(replicate_lines(1))),
    "2010surnames/names.zip" = list(zipped(surnames, "Names_2010Census.csv"))
  ))
  areas <- acs_geo_table("block group", c("nc", "California"), 2021)
  expect_output(print(areas), "5 block groups.*2017-2021.*80 variance replicates")
  expect_identical(areas$replicates[3:5, , ], loan_areas()$replicates[1:3, , ])
  expect_length(acs_geo_table("block group", 37, 2018)$geoid, 1)
  expect_equal(sum(published_surnames()$counts), 100)
  expect_identical(
    mirror$hits()[1],
    "/programs-surveys/acs/replicate_estimates/2021/data/5-year/150/B03002_37.csv.zip"
  )
  expect_setequal(paste0("/", cached_files()$file), mirror$hits())

  mirror$stop()
  expect_identical(acs_geo_table("block group", c(37, 6), 2021), areas)
  expect_told(clear_cache("../elsewhere"), "argument")
  clear_cache("topics/genealogy/2010surnames/names.zip")
  expect_identical(nrow(cached_files()), 3L)
  expect_told(published_surnames(), "download")
  clear_cache()
  expect_length(cache_contents(), 0)
})

test_that("failures are retried and explained, and leave nothing in the cache", {
  whole <- zipped(replicate_lines(3), "B03002_37.csv")
  page <- charToRaw("<html><head><title>Request Rejected</title></head></html>")
  mirror <- local_mirror(list(
    "2019/data/5-year/150/B03002_37.csv.zip" = list(page),
    "2020/data/5-year/150/B03002_37.csv.zip" = list(head(whole, -200)),
    "2021/data/5-year/150/B03002_37.csv.zip" = list(503L),
    "2022/data/5-year/150/B03002_37.csv.zip" = list(503L, page, head(whole, 900), whole)
  ))
  get <- function(year) acs_geo_table("block group", "NC", year)
  expect_told(get(2019), "download")
  expect_told(get(2020), "download")
  expect_told(get(2021), "download")
  expect_told(get(2023), "download")
  expect_length(cache_contents(), 0)
  expect_length(get(2022)$geoid, 3)
  expect_length(mirror$hits(), 4 + 4 + 4 + 1 + 4)
  writeBin(page, cached_files()$path)
  expect_told(get(2022), "download")
})

test_that("a folder serves as a mirror, and national files are narrowed to states", {
  folder <- withr::local_tempdir()
  local_cache(folder)
  path <- file.path(folder, "programs-surveys/acs/replicate_estimates/2018/data/5-year/050")
  dir.create(path, recursive = TRUE)
  lines <- c(replicate_lines(1), replicate_lines(1, "06")[-(1:3)])
  writeBin(
    packed(sub("1500000US(.....).{7}", "05000US\\1", lines)), file.path(path, "B03002.csv.gz")
  )
  expect_identical(acs_geo_table("county", year = 2018)$geoid, c("06063", "37063"))
  expect_identical(acs_geo_table("county", "NC", 2018)$geoid, "37063")
  expect_told(acs_geo_table("county", "TX", 2018), "table")
  expect_told(acs_geo_table("state", year = 2018), "download")
  expect_told(acs_geo_table("tract", year = 2018), "argument")
  expect_told(acs_geo_table("zcta", "NC", 2018), "table")
  expect_told(acs_geo_table("tract", "Narnia", 2018), "argument")
  expect_told(acs_geo_table("tract", "NC", 2009), "argument")
  expect_identical(
    state_fips(c("AL", "DC", "Delaware", "IA", "WY", "PR")), c("01", "11", "10", "19", "56", "72")
  )
})

test_that("a refusal is told by its status, and a stall is given up", {
  statuses <- c(403L, 407L, 429L, 503L)
  answers <- c(lapply(statuses, list), list(list("stall")))
  names(answers) <- paste0(2018:2022, "/data/5-year/150/B03002_37.csv.", c("gz", rep("zip", 4)))
  mirror <- local_mirror(answers)
  get <- function(year) acs_geo_table("block group", "NC", year)
  causes <- c("403.*refuses", "407.*proxy", "429.*busy", "503.*busy")
  for (i in 1:4) expect_told(get(2017 + i), "download", causes[[i]])
  expect_length(mirror$hits(), 1 + 1 + 4 + 4)
  withr::local_options(timeout = 1)
  expect_told(get(2022), "download")
})

test_that("a mirror's folder may have spaces and accents, as a path or a URL", {
  folder <- file.path(withr::local_tempdir(), "donn\u00e9es 100% #1")
  path <- file.path(folder, "programs-surveys/acs/replicate_estimates/2018/data/5-year/150")
  skip_if_not(l10n_info()[["UTF-8"]] && dir.create(path, recursive = TRUE))
  writeBin(packed(replicate_lines(2)), file.path(path, "B03002_37.csv.gz"))
  encoded <- gsub("%2F", "/", URLencode(folder, reserved = TRUE, repeated = TRUE))
  for (mirror in c(folder, paste0("file://", c(folder, encoded)))) {
    local_cache(mirror)
    expect_length(acs_geo_table("block group", "NC", 2018)$geoid, 2)
  }
})
