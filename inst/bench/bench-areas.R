# The arcsine Fay-Herriot model behind zero_bounds(), on every block group.

areas <- geo_table(block_groups())
cells <- data.frame(
  share = prop.table(areas$counts, 1)[, "aian"], size = rowSums(areas$counts) / 20
)
cells <- cbind(cells, code = substr(areas$geoid, 1, 2))[cells$size > 0, ]
cells$state <- asin(sqrt(stats::ave(cells$share, cells$code)))
timed <- function(rows) {
  seconds(function() proportion_model(share ~ state, cells[rows, ], "size", method = "reml"))
}
all <- timed(TRUE)
report(paste("Fay-Herriot by REML,", format(nrow(cells), big.mark = ","), "areas"), all, "s")
report("Time over that for a tenth of them", all / timed(seq(1, nrow(cells), 10)), "times")
report("zero_bounds() for the nation", seconds(function() zero_bounds(areas), 1), "s")
