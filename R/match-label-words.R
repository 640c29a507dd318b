# The words and codes by which people record race.

# Usual names for the Census groups, as plain_label() leaves them.
usual_labels <- list(
  white = c("white", "caucasian", "white caucasian", "white or caucasian"),
  black = c(
    "black", "black or african american", "african american", "black african american",
    "african american or black", "african american black"
  ),
  hispanic = c(
    "hispanic", "hispanic or latino", "hispanic latino", "latino", "latina", "latinx", "latine",
    "hispanic or latina", "hispanic or latinx", "hispanic latinx", "hispanic latino a",
    "hispanic or latino of any race", "hispanic any race", "hispanic latino or spanish origin"
  ),
  api = c(
    "api", "aapi", "asian", "asian american", "pacific islander", "native hawaiian", "nhpi",
    "nhopi", "asian or pacific islander", "asian pacific islander", "other pacific islander",
    "native hawaiian or other pacific islander", "native hawaiian or pacific islander",
    "native hawaiian pacific islander", "native hawaiian other pacific islander"
  ),
  aian = c(
    "aian", "ai an", "american indian", "alaska native", "native american",
    "american indian or alaska native", "american indian or alaskan native",
    "american indian alaska native", "american indian alaskan native"
  ),
  multiracial = c(
    "multiracial", "multi racial", "two or more races", "two or more", "2 or more races",
    "more than one race", "multiple races", "multirace", "multi race",
    "2 or more minority races", "multi group", "mixed race", "biracial", "multiple race"
  )
)

unknown_labels <- c(
  "", "na", "n a", "null", "missing", "unknown", "not known", "declined", "decline", "refused",
  "patient declined", "patient refused", "declined to answer", "decline to answer",
  "declined to state", "decline to state", "prefer not to say", "prefer not to answer",
  "not reported", "unreported", "not provided", "information not provided", "not specified",
  "unspecified", "not stated", "not available", "race not available", "unavailable",
  "unknown or not reported", "unknown not reported", "unknown declined", "declined unknown",
  "asked but unknown", "unable to determine", "not applicable", "unk", "asku",
  "asked but no answer", "unable to obtain", "joint", "free form text only", "no co applicant",
  "unanswered", "not answered", "no answer", "undesignated", "not designated", "undisclosed",
  "not disclosed", "not recorded",
  "information not provided by applicant in mail internet or telephone application"
)

# The Census Bureau's tables count them as White.
mena_labels <- c(
  "middle eastern or north african", "middle eastern north african", "mena", "middle eastern",
  "north african"
)

# Each is in a Census group, and does not stand for the whole of it.
detailed_labels <- list(
  white = c("european", "english", "german", "irish", "italian", "polish", mena_labels),
  black = c("african", "haitian", "jamaican", "nigerian", "ethiopian", "somali", "west indian"),
  hispanic = c(
    "mexican", "mexican american", "chicano", "chicana", "mexican mexican american chicano",
    "mexican mexican american chicano a", "puerto rican", "cuban", "dominican", "salvadoran",
    "guatemalan", "honduran", "nicaraguan", "colombian", "ecuadorian", "peruvian", "venezuelan",
    "central american", "south american", "latin american", "spaniard", "other hispanic",
    "other hispanic or latino"
  ),
  api = c(
    "asian indian", "chinese", "filipino", "filipina", "japanese", "korean", "vietnamese", "hmong",
    "cambodian", "laotian", "thai", "pakistani", "bangladeshi", "taiwanese", "indonesian",
    "burmese", "nepalese", "sri lankan", "south asian", "east asian", "southeast asian",
    "other asian", "hawaiian", "samoan", "tongan", "guamanian", "chamorro",
    "guamanian or chamorro", "marshallese", "fijian"
  ),
  aian = c("cherokee", "navajo", "choctaw", "sioux", "chippewa", "apache", "lumbee")
)

# The groups in wru's, birdie's and surgeo's tables. The first two have an `other`, for those that
# they lack.
package_labels <- local({
  wru <- function(group) c(paste("pred", group), paste("c", group, c("first", "middle", "last")))
  list(
    white = c(wru("whi"), "pr white"), black = c(wru("bla"), "pr black"),
    hispanic = c(wru("his"), "pr hisp"), api = c(wru("asi"), "pr asian"),
    aian = c("pr aian", "native"), multiracial = "multiple", other = c(wru("oth"), "pr other")
  )
})

# The CDC's race and ethnicity codes, such as 2106-3, run in blocks by their first four digits.
cdc_blocks <- list(
  aian = 1002:2026, api = c(2028:2052, 2076:2104, 2500L), black = 2054:2075, white = 2106:2129,
  hispanic = 2135:2184
)

# The codes of race under the Home Mortgage Disclosure Act, as `labels`.
hmda_labels <- stats::setNames(
  c("aian", "asian", "black", "nhpi", "white", NA, NA, NA, rep(c("asian", "nhpi"), c(7, 4))),
  c(1:8, 21:27, 41:44)
)
