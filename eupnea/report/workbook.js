// Rows as an Excel workbook. A CSV would be split and read by the rules of the user's country; this has typed cells.

const SCHEMAS = "http://schemas.openxmlformats.org", RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const SHEETS = "application/vnd.openxmlformats-officedocument.spreadsheetml", MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const LONGEST_CELL = 32_767, MOST_SHEET_ROWS = 1_048_576, PACKED_AT_ONCE = 1 << 18;
const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, n) => [...Array(8)].reduce((c) => (c >>> 1) ^ (c & 1 ? 0xedb88320 : 0), n));

function cellOf(value) {
  if (value === null || value === "") return "<c/>";
  if (typeof value !== "string") return `<c t="${typeof value === "boolean" ? "b" : "n"}"><v>${Number(value)}</v></c>`;
  const cut = value.length > LONGEST_CELL ? `${value.slice(0, LONGEST_CELL - 40)}… (the rest is in results.csv)` : value;
  // Excel would read _x0041_ as a letter.
  const text = cut.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`).replace(/_(?=x[\da-f]{4}_)/gi, "_x005F_")
    .replace(/[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g, "\ufffd");
  return `<c t="inlineStr"><is><t xml:space="preserve">${text}</t></is></c>`;
}

// Deflates text as it comes, since a million rows of it would not fit in one string.
async function packed(texts) {
  const stream = new CompressionStream("deflate-raw"), writer = stream.writable.getWriter(), bytes = new Response(stream.readable).arrayBuffer();
  let crc = -1, size = 0;
  for (const text of texts) {
    const content = new TextEncoder().encode(text);
    for (let at = 0; at < content.length; at++) crc = CRC_TABLE[(crc ^ content[at]) & 255] ^ (crc >>> 8);
    size += content.length;
    await writer.write(content);
  }
  await writer.close();
  return { content: new Uint8Array(await bytes), crc: ~crc, size };
}

function zipOf(files) {
  const words = (...values) => new Uint8Array(Uint32Array.from(values).buffer), parts = [], index = [];
  const sizeOf = (list) => list.reduce((sum, part) => sum + part.length, 0);
  for (const [path, { content, crc, size }] of Object.entries(files)) {
    const name = new TextEncoder().encode(path);
    // Version 2.0, no flags, deflated, 1 January 1980; then the checksum, both sizes, and the name's length.
    const header = [Uint8Array.of(20, 0, 0, 0, 8, 0, 0, 0, 33, 0), words(crc, content.length, size, name.length)];
    index.push(words(0x02014b50), Uint8Array.of(20, 0), ...header, new Uint8Array(10), words(sizeOf(parts)), name);
    parts.push(words(0x04034b50), ...header, name, content);
  }
  const end = [words(0x06054b50, 0, 0x10001 * Object.keys(files).length, sizeOf(index), sizeOf(parts)), new Uint8Array(2)];
  return [...parts, ...index, ...end];
}

// A table's sheets, each as pieces of text. Rows past Excel's last go on in "Name 2", under the same headings.
function* sheetsOf({ name, columns, rows }) {
  const rowOf = (cells) => `<row>${cells.map(cellOf).join("")}</row>`, source = rows[Symbol.iterator]();
  let next = source.next();
  function* sheet() {
    let text = `<worksheet ${MAIN}><cols><col min="1" max="1" width="40" customWidth="1"/></cols><sheetData>${rowOf(columns)}`;
    for (let count = 1; count < MOST_SHEET_ROWS && !next.done; count++, next = source.next()) {
      text += rowOf(next.value);
      if (text.length < PACKED_AT_ONCE) continue;
      yield text;
      text = "";
    }
    yield `${text}</sheetData></worksheet>`;
  }
  for (let number = 1; number === 1 || !next.done; number++) yield [number > 1 ? `${name} ${number}` : name, sheet()];
}

// Each table has a `name`, its `columns`, and `rows` that are gone through once.
export async function workbookOf(tables) {
  const files = {}, names = [];
  for (const table of tables) {
    for (const [name, texts] of sheetsOf(table)) files[`xl/worksheets/sheet${names.push(name)}.xml`] = await packed(texts);
  }
  const each = (write) => names.map((name, at) => write(at + 1, name)).join("");
  const link = (number, type, target) => `<Relationship Id="r${number}" Type="${RELATIONS}/${type}" Target="${target}"/>`;
  const links = (text) => `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${text}</Relationships>`;
  const frame = {
    "[Content_Types].xml": `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      `<Override PartName="/xl/workbook.xml" ContentType="${SHEETS}.sheet.main+xml"/>` +
      `${each((n) => `<Override PartName="/xl/worksheets/sheet${n}.xml" ContentType="${SHEETS}.worksheet+xml"/>`)}</Types>`,
    "_rels/.rels": links(link(1, "officeDocument", "xl/workbook.xml")),
    "xl/_rels/workbook.xml.rels": links(each((n) => link(n, "worksheet", `worksheets/sheet${n}.xml`))),
    "xl/workbook.xml": `<workbook ${MAIN} xmlns:r="${RELATIONS}"><sheets>` +
      `${each((n, name) => `<sheet name="${name}" sheetId="${n}" r:id="r${n}"/>`)}</sheets></workbook>`,
  };
  for (const [path, text] of Object.entries(frame)) frame[path] = await packed([text]);
  return new Blob(zipOf({ ...frame, ...files }), { type: `${SHEETS}.sheet` });
}
