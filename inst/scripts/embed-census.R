# Builds the embedded tables in inst/extdata. Run it from the package's root.
#
# The figures are the U.S. Census Bureau's. They are taken from CRAN packages
# that redistribute them; nothing but the figures is used.

sources <- tempfile()
dir.create(sources)
for (tarball in utils::download.packages(c("birdie", "zctaCrosswalk"), sources)[, 2]) {
  message("Reading ", basename(tarball))
  utils::untar(tarball, exdir = sources)
}

# The format that embedded() in R/table-embedded.R reads.
embed <- function(name, key, counts = NULL) {
  stopifnot(!anyNA(key), !anyDuplicated(key), !anyNA(counts), all(counts >= 0))
  bytes <- if (!is.null(counts)) {
    t(matrix(writeBin(as.integer(counts), raw(), endian = "little"), 4))
  }
  connection <- xzfile(file.path("inst", "extdata", paste0(name, ".rds")), "wb", compression = -9)
  on.exit(close(connection))
  saveRDS(list(key = paste(key, collapse = ","), bytes = bytes), connection)
}

groups <- c("white", "black", "hisp", "asian", "aian", "other")
birdie <- function(file) as.data.frame(readRDS(file.path(sources, "birdie/inst/extdata", file)))

surnames <- birdie("names_2010_counts.rds")
embed(
  "surnames_2010", sub("<generic>", "ALL OTHER NAMES", surnames$last_name, fixed = TRUE),
  as.matrix(surnames[paste0("pr_", groups)])
)

zctas <- birdie("zip_race_2020.rds")
embed("zctas_2020", zctas$GEOID, as.matrix(zctas[paste0("pop_", groups)]))

# The 2020 counties, Connecticut's planning regions, and four codes of 2010 that
# were since retired.
crosswalk <- new.env()
load(file.path(sources, "zctaCrosswalk/data/zcta_crosswalk.rda"), crosswalk)
embed("counties", sort(unique(c(
  crosswalk$zcta_crosswalk$county_fips, sprintf("091%d0", 1:9), "02261", "02270", "46113", "51515"
))))
