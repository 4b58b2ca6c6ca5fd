-- Maps the report's HTML onto the functions of report.typ.

local styled = { answer = true, result = true, notice = true, small = true, number = true, range = true }

local function typst(code) return pandoc.RawInline("typst", code) end

-- Words with punctuation become string literals, so that no text is ever read as markup.
function Str(word)
  if word.text:find("%p") then
    return typst('#"' .. word.text:gsub('[\\"]', "\\%0") .. '";')
  end
end

function Div(div)
  local class = div.classes[1]
  if class == "contents" then return pandoc.RawBlock("typst", "#contents()") end
  if class == "appendix" then return pandoc.RawBlock("typst", "#pagebreak(weak: true)") end
  if styled[class] then
    div.content:insert(1, pandoc.RawBlock("typst", "#" .. class .. "["))
    div.content:insert(pandoc.RawBlock("typst", "]"))
  end
  return div.content
end

function Span(span)
  if span.classes[1] == "equation" and (span.attributes.n or ""):find("^[0-9]+$") then
    return typst("#equation(" .. span.attributes.n .. ");")
  end
  if styled[span.classes[1]] then
    span.content:insert(1, typst("#" .. span.classes[1] .. "["))
    span.content:insert(typst("];"))
  end
  return span.content
end

-- Only images embedded in the notebook are drawn; nothing is fetched.
function Image(image)
  if not image.src:find("^embedded%-%d+%.%a+$") then return image.caption end
  return typst('#picture("' .. image.src .. '");')
end

function Link(link)
  if not link.target:find("^https?://") then return link.content end
end

function Header(header)
  header.identifier = ""
  return header
end

function HorizontalRule() return {} end

-- Blocks as Typst. A writer is slow to start, so the usual cell of plain words does without one.
-- Spaces are spelled out: in some locales %s matches 0xA0, the last byte of a letter such as "à".
local function written(blocks)
  local words = {}
  for _, inline in ipairs(#blocks == 1 and blocks[1].t == "Plain" and blocks[1].content or {}) do
    local word = inline.t == "Space" and " " or (inline.t == "Str" or inline.t == "RawInline") and inline.text
    if not word then words = {} break end
    words[#words + 1] = word
  end
  if #words > 0 or #blocks == 0 then return "[" .. table.concat(words) .. "]" end
  return "[" .. pandoc.write(pandoc.Pandoc(blocks), "typst-smart", { wrap_text = "none" }):gsub("[ \t\r\n]+$", "") .. "]"
end

function Table(tbl)
  local rows = pandoc.List(tbl.head.rows)
  for _, body in ipairs(tbl.bodies) do rows = rows .. body.body end
  local cells, sides = {}, {}
  for n, row in ipairs(rows) do
    local line = {}
    for column, cell in ipairs(row.cells) do
      line[#line + 1] = written(cell.contents)
      for _ = 2, cell.col_span do line[#line + 1] = "[]" end
      if n == 1 then sides[column] = cell.alignment == "AlignRight" and "right" or "left" end
    end
    while #line < #tbl.colspecs do table.insert(line, 1, "[]") end
    cells[n] = "(" .. table.concat(line, ", ") .. ",)"
  end
  if #cells == 0 then return {} end
  for column = 1, #tbl.colspecs do sides[column] = sides[column] or "left" end
  local caption = #tbl.caption.long > 0 and written(tbl.caption.long) or "none"
  return pandoc.RawBlock("typst", "#data-table(" .. caption .. ", (" .. table.concat(sides, ", ")
    .. ",), (\n" .. table.concat(cells, ",\n") .. ",\n))")
end
