// Reading a file's bytes, which are a Uint8Array. Beyond their end, text is empty and numbers are 0.

export const textAt = (bytes, at, length) => String.fromCharCode(...bytes.subarray(at, at + length));
export const bigEndian = (bytes, at, length) => bytes.subarray(at, at + length).reduce((value, byte) => 256 * value + byte, 0);
export const littleEndian = (bytes, at, length) => bytes.subarray(at, at + length).reduceRight((value, byte) => 256 * value + byte, 0);
export const isBlank = (bytes) => bytes.every((byte) => !byte);

const ID3V1_BYTES = 128, ID3V2_HEADER_BYTES = 10, APE_FOOTER_BYTES = 32;

// The length of the ID3 tag at this place, or 0.
export function tagBytesAt(bytes, at) {
  if (textAt(bytes, at, 3) === "TAG") return ID3V1_BYTES;
  if (textAt(bytes, at, 3) !== "ID3") return 0;
  const hasFooter = bytes[at + 5] & 0x10, size = bytes.subarray(at + 6, at + 10).reduce((value, byte) => 128 * value + byte, 0);
  return size + ID3V2_HEADER_BYTES * (hasFooter ? 2 : 1);
}

// A tagger may add these to either end of any file.
export function withoutTags(bytes) {
  while (tagBytesAt(bytes, 0)) bytes = bytes.subarray(tagBytesAt(bytes, 0));
  if (textAt(bytes, bytes.length - ID3V1_BYTES, 3) === "TAG") bytes = bytes.subarray(0, -ID3V1_BYTES);
  const footer = bytes.length - APE_FOOTER_BYTES;
  if (textAt(bytes, footer, 8) !== "APETAGEX") return bytes;
  const hasHeader = bytes[footer + 23] & 0x80;
  return bytes.subarray(0, -littleEndian(bytes, footer + 12, 4) - (hasHeader ? APE_FOOTER_BYTES : 0));
}
