# Names as tables hold them.

# Capitals without accents or apostrophes; word breaks are kept.
capital_name <- function(x) {
  wide <- which(!stringi::stri_enc_isascii(x))
  text <- undo_double_encoding(as_utf8(x[wide]))
  x[wide] <- stringi::stri_replace_all_regex(text, "[\\p{Cf}\u00b4\u02bb\u02bc\u2018\u2019]", "")
  x <- mark_lost_letters(x)
  x[wide] <- stringi::stri_trans_general(stringi::stri_trans_nfkc(x[wide]), "Latin-ASCII")
  stringi::stri_replace_all_charclass(stringi::stri_trans_toupper(x, locale = "en"), "['`]", "")
}

# A wrong encoding leaves a symbol or an escape for a letter, and without it Pe?a would be PEA. The
# mark that takes its place matches no name. After a lone O or D, it was an apostrophe.
mark_lost_letters <- function(x) {
  escape <- paste0(
    "(?i)(&(amp;)?(#x?[0-9a-f]+|(?!amp;)[a-z]{2,8});|%[0-9a-f]{2}|=[0-9a-f]{2}|",
    "\\\\(u[0-9a-f]{4}|x[0-9a-f]{2}|[0-7]{3})|<(U\\+[0-9a-f]+|[0-9a-f]{2})>)+"
  )
  escaped <- which(stringi::stri_detect_charclass(x, "[\\&%=<\\\\]"))
  x[escaped] <- stringi::stri_replace_all_regex(
    x[escaped], c("&(#0?39|#x27|apos|rsquo);", escape, "&amp;"), c("", "\ufffd", "&"),
    vectorize_all = FALSE
  )
  symbol <- "[[\\p{S}\\p{No}?*#%@\\x{bf}\\x{a1}\\x{1a}\\x{80}-\\x{9f}]-[`+|\\^]]"
  odd <- which(stringi::stri_detect_regex(x, symbol))
  apostrophe <- "(?i)(?<=^[OD])[?\\ufffd]+(?=\\p{L}{3})"
  lost <- paste0("(?<=\\p{L})", symbol, "+(?=\\p{L})|(?<=\\p{L})[?]+|[?]+(?=\\p{L})")
  x[odd] <- stringi::stri_replace_all_regex(
    x[odd], c(apostrophe, lost), c("", "\ufffd"), vectorize_all = FALSE
  )
  x
}

# Repairs UTF-8 that some earlier program read as Windows-1252.
undo_double_encoding <- function(x) {
  suspect <- which(stringi::stri_detect_regex(x, "[\u00c2-\u00c5\u00e2][^\\p{ASCII}]"))
  bytes <- iconv(x[suspect], "UTF-8", "CP1252")
  repaired <- !is.na(bytes) & validUTF8(bytes)
  replace(x, suspect[repaired], iconv(bytes[repaired], "UTF-8", "UTF-8"))
}

# The form that tables hold; NA if no letter or digit is left.
join_name <- function(x) {
  x <- stringi::stri_replace_all_charclass(x, "[^\\p{L}\\p{M}\\p{N}\\ufffd]", "")
  x[x %in% c("ALLOTHERNAMES", "ALLOTHERFIRSTNAMES", "ALLOTHERSURNAMES")] <- other_names
  x[x %in% ""] <- NA
  x
}
