# predict() against birdie::bisg() on 1,000,000 records with ZIP codes, each with
# its own embedded tables.

if (has_peer("birdie")) {
  set.seed(1)
  name_counts <- baseline_surnames(shared_file("Names_2010Census.csv.xz"))
  records <- baseline_records(1e6, name_counts, as.data.frame(census_zctas()))
  records$zip <- records$geoid
  theirs <- seconds(function() suppressWarnings(birdie::bisg(~ nm(last_name) + zip(zip), records)))
  model <- race_bisg("last_name", "zip")
  report_ratio(
    "predict(), against birdie::bisg()", theirs, seconds(function() predict(model, records))
  )

  records$last_name <- tolower(records$last_name)
  records$zip <- paste0(records$zip, "-0001")
  report_ratio(
    "The same, when ours must clean every name and code", theirs,
    seconds(function() predict(model, records))
  )
}
