test_that("an edited table is refused, in either format", {
  stored <- readRDS(test_path("stored", "format-1.rds"))$objects$areas
  edits <- list(
    function(x) replace(x, c("geoid", "counts"), list(x$geoid[1], x$counts[1, , drop = FALSE])),
    function(x) replace(x, "geoid", list(rev(x$geoid))),
    function(x) replace(x, "counts", list(x$counts[, 2:1])),
    function(x) replace(x, "counts", list(x$counts * seq_along(x$geoid))),
    function(x) replace(x, "moe", list(x$counts + 1)),
    function(x) replace(x, c("moe", "replicates"), list(NULL, NULL))
  )
  for (table in list(tiny_areas(TRUE), stored)) {
    model <- function(areas) race_bisg("name", "geoid", surnames = tiny_names(), areas = areas)
    for (edit in edits) expect_told(model(edit(table)), "stored")
    expect_told(print(edits[[1]](table)), "stored")
    expect_s3_class(model(replace(table, "source", "my label")), "race_model")
  }
  names <- tiny_names()
  for (edit in list(list(name = tolower(names$name)), list(counts = names$counts - 1))) {
    expect_told(race_bisg("name", surnames = modifyList(names, edit)), "stored")
  }
})

test_that("no flipped bit in a gz or xz archive changes a count", {
  lines <- c("geoid,a,b", paste0(27701:27720, ",", 1:20 * 137, ",", 20:1 * 59))
  expected <- read_geo_table(write_temp(lines))[c("geoid", "counts")]
  file <- withr::local_tempfile()
  for (bytes in list(packed(lines), packed(lines, xzfile))) {
    outcomes <- vapply(seq(1, length(bytes), 3), function(at) {
      writeBin(replace(bytes, at, xor(bytes[at], as.raw(2^(at %% 8)))), file)
      read <- tryCatch(read_geo_table(file), dualbootstrap_error = function(e) NULL)
      same <- identical(read[names(expected)], expected)
      if (is.null(read)) "refused" else if (same) "same" else "wrong"
    }, "")
    expect_identical(sum(outcomes == "wrong"), 0L)
    expect_gt(mean(outcomes == "refused"), 0.5)
  }
})

test_that("a checkpoint with zeroed bytes is refused, or made again if it has no digest", {
  file <- withr::local_tempfile()
  run <- function(count) {
    paper_fit(y + 3 ~ 1, fixed_records(200), abc(), replicates = count, seed = 1, checkpoint = file)
  }
  expected <- as.data.frame(run(60))
  whole <- file_bytes(file)
  old <- readRDS(file)
  for (start in seq(0, length(whole) - 40, length.out = 40)) {
    writeBin(replace(whole, start + 1:40, as.raw(0)), file)
    found <- tryCatch(as.data.frame(run(60)), dualbootstrap_error = function(e) expected)
    expect_identical(found, expected)
  }
  old[c("format", "digest")] <- list(1L, NULL)
  saveRDS(old, file)
  expect_identical(as.data.frame(run(60)), expected)
  old$replicates$dual[31:33, 2] <- 0
  saveRDS(old, file)
  expect_identical(as.data.frame(run(60)), expected)
})
