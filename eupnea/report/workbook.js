// Rows as an Excel workbook. A CSV would be split and read by the rules of the user's country; this has typed cells.

const SCHEMAS = "http://schemas.openxmlformats.org", RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const LONGEST_CELL = 32_767;

function cellOf(value) {
  if (value === null || value === "") return "<c/>";
  if (typeof value !== "string") return `<c t="${typeof value === "boolean" ? "b" : "n"}"><v>${Number(value)}</v></c>`;
  const cut = value.length > LONGEST_CELL ? `${value.slice(0, LONGEST_CELL - 40)}… (the rest is in results.csv)` : value;
  const text = cut.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`).replace(/[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g, "\ufffd");
  return `<c t="inlineStr"><is><t xml:space="preserve">${text}</t></is></c>`;
}

// A zip file without compression.
function zipOf(files) {
  const table = Uint32Array.from({ length: 256 }, (_, n) => [...Array(8)].reduce((c) => (c >>> 1) ^ (c & 1 ? 0xedb88320 : 0), n));
  const words = (...values) => new Uint8Array(Uint32Array.from(values).buffer), encoder = new TextEncoder(), parts = [], index = [];
  const sizeOf = (list) => list.reduce((sum, part) => sum + part.length, 0);
  for (const [name, content] of Object.entries(files).map((file) => file.map((text) => encoder.encode(text)))) {
    const crc = ~content.reduce((c, byte) => table[(c ^ byte) & 255] ^ (c >>> 8), -1);
    // Version 2.0, no flags, stored, 1 January 1980; then the checksum, both sizes, and the name's length.
    const header = [Uint8Array.of(20, 0, 0, 0, 0, 0, 0, 0, 33, 0), words(crc, content.length, content.length, name.length)];
    index.push(words(0x02014b50), Uint8Array.of(20, 0), ...header, new Uint8Array(10), words(sizeOf(parts)), name);
    parts.push(words(0x04034b50), ...header, name, content);
  }
  const end = [words(0x06054b50, 0, 0x10001 * Object.keys(files).length, sizeOf(index), sizeOf(parts)), new Uint8Array(2)];
  return [...parts, ...index, ...end];
}

export function workbookOf(rows) {
  const sheets = "application/vnd.openxmlformats-officedocument.spreadsheetml", main = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
  const link = (type, target) => `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">` +
    `<Relationship Id="r1" Type="${RELATIONS}/${type}" Target="${target}"/></Relationships>`;
  return new Blob(zipOf({
    "[Content_Types].xml": `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      `<Override PartName="/xl/workbook.xml" ContentType="${sheets}.sheet.main+xml"/>` +
      `<Override PartName="/xl/worksheets/sheet1.xml" ContentType="${sheets}.worksheet+xml"/></Types>`,
    "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": link("worksheet", "worksheets/sheet1.xml"),
    "xl/workbook.xml": `<workbook ${main} xmlns:r="${RELATIONS}"><sheets><sheet name="Results" sheetId="1" r:id="r1"/></sheets></workbook>`,
    "xl/worksheets/sheet1.xml": `<worksheet ${main}><cols><col min="1" max="1" width="40" customWidth="1"/></cols><sheetData>` +
      `${rows.map((row) => `<row>${row.map(cellOf).join("")}</row>`).join("")}</sheetData></worksheet>`,
  }), { type: `${sheets}.sheet` });
}
