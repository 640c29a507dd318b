-- Sets a Word report's tables in small type, so that a row fits across the page.
local marks = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;" }

local function small(block)
  local text = pandoc.utils.stringify(block):gsub("[&<>]", marks)
  -- A hyphen could be left at the end of a line, away from its number.
  text = (" " .. text):gsub("([ (])%-(%d)", "%1\u{2212}%2"):sub(2)
  local run = '<w:r><w:rPr><w:sz w:val="16"/></w:rPr><w:t>' .. text .. "</w:t></w:r>"
  return pandoc.Plain({ pandoc.RawInline("openxml", run) })
end

function Table(whole)
  return pandoc.walk_block(whole, { Plain = small })
end
