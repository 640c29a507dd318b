weighted_people <- function(n = 400) {
  records <- transform(driven_records(n), a = race == "a", b = race == "b", c = race == "c")
  transform(records, w = 20 * w)
}

# The survey package's covariance of the group means, with its own scale for the type.
peer_covariance <- function(records, whole, type, ...) {
  peers <- c(sdr = "successive-difference", brr = "BRR", jackknife = "JK1", fay = "Fay")
  design <- suppressWarnings(survey::svrepdesign(
    data = records, weights = ~w, repweights = whole, type = peers[[type]], mse = TRUE, ...
  ))
  group_covariance(design)
}

group_covariance <- function(design) {
  c(vcov(survey::svyby(~y, ~race, design, survey::svymean, covmat = TRUE)))
}

own_covariance <- function(records, weights) {
  c(vcov(paper_fit(y ~ 1, records, abc(), weights = weights)))
}

test_that("factors and whole weights give survey's variance, with or without attributes", {
  skip_if_not_installed("survey")
  records <- weighted_people()
  columns <- paste0("rep", 1:16)
  # Weights that are large, near 1 and small.
  for (w in list(records$w, 0.95 + records$w / 400, prop.table(records$w))) {
    records$w <- w
    for (type in replicate_types) {
      f <- replicate_factors(400, type, 16, seed = 1)
      peer <- peer_covariance(records, w * f, type)
      for (values in list(f, w * f, f[1:400, ], (w * f)[1:400, ])) {
        expect_equal(expect_silent(own_covariance(records, replicate_weights(w, values))), peer)
        records[columns] <- as.data.frame(values)
        expect_equal(own_covariance(records, replicate_weights("w", columns, type)), peer)
        late <- as_svrepdesign(replicate_weights("w", columns), records)
        expect_equal(group_covariance(late), peer)
      }
      expect_equal(own_covariance(records, replicate_weights("w", w * f)), peer)
      expect_equal(own_covariance(records, replicate_weights("w", f[1:400, ])), peer)
    }
  }
})

test_that("every kind of replicate_factors() is recognised from its values", {
  for (type in replicate_types) {
    for (n in c(7, 16, 32, 333)) {
      for (strata in list(NULL, rep_len(1:3, n))) {
        f <- replicate_factors(n, type, 16, strata, seed = 1)
        x <- replicate_weights(seq_len(n), round(f[, ], 4))
        expect_equal(x$scale, rep(attr(f, "scale"), 16))
        expect_silent(replicate_matrix(x, data.frame(id = seq_len(n))))
      }
    }
  }
})

test_that("a type that the replicates contradict is refused, or draws a warning", {
  skip_if_not_installed("survey")
  records <- weighted_people()
  f <- replicate_factors(400, "brr", 16)
  expect_told(replicate_weights(records$w, f, "sdr"), "argument", 'type = "brr"')
  whole <- (records$w * f)[, ]
  expect_told(
    own_covariance(records, replicate_weights("w", whole, "sdr")), "argument", 'type = "brr"'
  )
  expect_told(replicate_matrix(replicate_weights("w", whole), records), "argument", 'type = "brr"')
  expect_told(own_covariance(records, replicate_weights("w", round(whole))), "argument")

  fay <- 1 + 0.7 * (f - 1)
  expect_told(own_covariance(records, replicate_weights("w", fay)), "argument")
  expect_equal(
    expect_silent(own_covariance(records, replicate_weights("w", fay, scale = 1 / (16 * 0.49)))),
    peer_covariance(records, records$w * fay, "fay", rho = 0.3)
  )
  clustered <- survey::svydesign(~cluster, strata = ~stratum, weights = ~w, data = records)
  within_strata <- weights(survey::as.svrepdesign(clustered, "JKn"), "analysis")
  expect_told(
    own_covariance(records, replicate_weights("w", within_strata, "jackknife")), "argument"
  )
})

test_that("replicates that fit neither reading are refused, or draw a warning", {
  records <- weighted_people()
  w <- records$w
  f <- replicate_factors(400, "jackknife", 16, seed = 1)
  expect_told(replicate_weights(w, w^2 * f), "argument")
  expect_told(own_covariance(records, replicate_weights("w", 5 * f)), "argument")
  expect_told(own_covariance(records, replicate_weights("w", sort(w) * f)), "argument")
  expect_told(own_covariance(records, replicate_weights("w", 1.2 * w * f)), "off_centre")
})

test_that("rounded, calibrated and negative replicate weights pass silently", {
  skip_if_not_installed("survey")
  withr::local_seed(1)
  records <- transform(weighted_people(), w = ceiling(rlnorm(400, 2.5, 1)))
  whole <- round(records$w * (replicate_factors(400, "sdr")[, ] + rnorm(400 * 80, 0, 0.2)))
  expect_lt(min(whole), 0)
  columns <- paste0("PWGTP", 1:80)
  records[columns] <- as.data.frame(whole)
  ours <- expect_silent(own_covariance(records, replicate_weights("w", columns)))
  expect_equal(ours, peer_covariance(records, whole, "sdr"))
})

test_that("a survey design may have one rscales, but must say rightly what its replicates are", {
  skip_if_not_installed("survey")
  records <- weighted_people()
  f <- replicate_factors(400, "brr", 16)[, ]
  design <- function(values, combined) {
    suppressWarnings(survey::svrepdesign(
      data = records, weights = ~w, repweights = values, type = "other", scale = 1 / 16,
      rscales = 1, combined.weights = combined, mse = TRUE
    ))
  }
  peer <- peer_covariance(records, records$w * f, "brr")
  expect_equal(own_covariance(records, design(f, FALSE)), peer)
  expect_equal(own_covariance(records, design(records$w * f, TRUE)), peer)
  expect_told(own_covariance(records, design(f, TRUE)), "argument")
  expect_told(own_covariance(records, design(records$w * f, FALSE)), "argument")
})

test_that("weights stored with the wrong reading and scale are put right", {
  skip_if_not_installed("survey")
  records <- weighted_people()
  f <- replicate_factors(400, "brr", 16)[, ]
  stored <- structure(class = "replicate_weights", list(
    format = 1L, weights = "w", replicates = f, scale = rep(4 / 16, 16), factors = FALSE, mse = TRUE
  ))
  peer <- peer_covariance(records, records$w * f, "brr")
  expect_equal(group_covariance(as_svrepdesign(stored, records)), peer)
})

test_that("two-phase weights take whole weights and bare factors alike", {
  frame <- transform(weighted_people(), kept = seq_len(400) %% 3 == 0)
  f <- replicate_factors(400, "brr", 16)
  run <- function(values) two_phase_weights(frame, "kept", "part", values, "w")
  expect_equal(run(frame$w * f), run(f))
  expect_equal(run(f[, ]), run(f))
  expect_equal(colSums(run(frame$w * f)$replicates), colSums(frame$w * f))
  expect_told(run(frame$w^2 * f), "argument")
})

test_that("columns of balanced replicates serve a fit without their type", {
  loans <- transform(simulated_loans[1:400, ], w = 2)
  loans[paste0("r", 1:16)] <- 2 * replicate_factors(400, "brr", 16, seed = 1)
  errors <- function(...) {
    weights <- replicate_weights("w", paste0("r", 1:16), ...)
    vcov(hushed(disparity(rate ~ 1, loans, race_fixed("race"), weights = weights)))
  }
  expect_equal(errors(), errors(type = "brr"))
})
